"""The rods, bars and beams of a Nastran deck, in small, large or free fields."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ..parts import DOFS
from .draft import Bar, Draft, join
from .numbers import plain_number, whole_number
from .text import Includes

_RODS, _BEAMS = ("CROD", "CTUBE", "CONROD"), ("CBAR", "CBEAM")
_DEFAULTS = ("GRDSET", "BAROR", "BEAMOR")


class _Card:
    """A name and its fields, which count from 0 after the name and run on over continuations."""

    def __init__(self, where: str, name: str) -> None:
        self.where, self.name = where, name
        self.fields: list[str] = []

    def text(self, k: int) -> str:
        return self.fields[k] if k < len(self.fields) else ""

    def whole(self, k: int, default: int | None = None) -> int:
        return default if default is not None and not self.text(k) else whole_number(self.text(k))

    def reals(self, first: int, count: int) -> list[float]:
        """An exponent needs no letter: 2.59-4 is 2.59e-4."""
        texts = (self.text(k) for k in range(first, first + count))
        return [
            plain_number(re.sub(r"(?<=[0-9.])(?=[+-])|D", "E", text) or "0", text) for text in texts
        ]


class _Line(NamedTuple):
    """`head` and `tail` are its first and tenth fields, which label a continuation."""

    where: str
    head: str
    fields: list[str]
    tail: str

    @property
    def continues(self) -> bool:
        return self.head[:1] in ("", "+", "*")


def read_nastran(path: Path, encoding: str | None) -> Draft:
    draft, skipped = Draft(), Counter[str]()
    lines = list(_lines(path, Includes(encoding, draft.unread), 0, str(path)))
    starts = [k for k, (_, line) in enumerate(lines) if line.split()[0] == "BEGIN"]
    if len(starts) > 1:
        raise ValueError(f"{lines[starts[1]][0]}: a deck in several parts cannot be read.")
    if starts and starts[0]:
        draft.unread.append(f"the {starts[0]} lines of control before BEGIN BULK")
    cards = _cards(lines[starts[0] + 1 :] if starts else lines)
    turned: set[int] = set()  # nodes whose directions are not the basic ones
    for card in sorted(cards, key=lambda card: card.name != "GRID"):
        try:
            if card.name == "GRID":
                _grid(card, draft, turned, skipped)
            elif card.name in _RODS + _BEAMS:
                _element(card, draft, turned)
            elif card.name == "SPC1":
                _held_nodes(card, draft)
                skipped["SPC1, except as a group of nodes"] += 1
            elif card.name.startswith("=") or (card.name in _DEFAULTS and _sets_geometry(card)):
                raise ValueError("it cannot be read: write its values on each card.")
            else:
                skipped[card.name] += 1
        except ValueError as error:
            raise ValueError(f"{card.where}, {card.name}: {error}") from None
    draft.unread += [f"{what} ({count}×)" for what, count in skipped.items()]
    draft.drop_loose_nodes()
    return draft


def _lines(path: Path, includes: Includes, depth: int, origin: str) -> Iterator[tuple[str, str]]:
    """In capitals and without comments."""
    numbered = enumerate(includes.lines(path, depth, origin), 1)
    for number, text in numbered:
        where, line = f"{path.name}, line {number}", text.partition("$")[0].rstrip()
        if line.lstrip()[:7].upper() == "INCLUDE":
            name = line.lstrip()[7:].strip()
            while name.count("'") == 1 and (more := next(numbered, None)):
                name += more[1].strip()
            target = path.parent / name.strip("'\"").replace("\\", "/")
            yield from _lines(target, includes, depth + 1, where)
        elif line:
            yield where, line.upper()


def _cards(texts: list[tuple[str, str]]) -> list[_Card]:
    ends = (k for k, (_, text) in enumerate(texts) if text.lstrip().startswith("ENDDATA"))
    end = next(ends, len(texts))
    lines = [_split(*text) for text in texts[:end]]
    cards, following = [], _continuations(lines)
    for k, line in enumerate(lines):
        if not line.continues:
            cards.append(card := _Card(line.where, line.head.rstrip("* ")))
            card.fields += line.fields
            last = k
            while last in following:
                card.fields += lines[last := following.pop(last)].fields
    if following:
        raise ValueError(f"{lines[min(following)].where}: this continuation belongs to no card.")
    return cards + [_Card(texts[end][0], "lines after ENDDATA") for _ in texts[end + 1 :]]


def _split(where: str, text: str) -> _Line:
    free = "," in text[:72]
    text = text if free else text.expandtabs(8)
    head = (text.partition(",")[0] if free else text[:8]).strip()
    count, tail = 4 if "*" in head else 8, ""
    if free:
        fields = [part.strip() for part in text.split(",")[1:]]
        if len(fields) == count + 1 and fields[-1][:1] in ("", "+", "*"):
            tail = fields.pop()
        fields += [""] * (-len(fields) % count)
    else:
        fields = [text[c : c + 64 // count].strip() for c in range(8, 72, 64 // count)]
        tail = text[72:80].strip()
    line = _Line(where, head, fields, tail)
    if not line.continues and not re.fullmatch(r"[A-Z][A-Z0-9]*\s*\*?|=.*", head):
        raise ValueError(f"{where}: {head[:20]!r} is no card. Are the fields 8 wide?")
    if line.continues and fields[0] in ("GRID", *_RODS, *_BEAMS):
        raise ValueError(f"{where}: a card must start in the first column.")
    return line


def _continuations(lines: list[_Line]) -> dict[int, int]:
    """For a line, the one that continues it: that with its label, or else the next."""
    heads = [line.head.lstrip("+* ") for line in lines]
    tails = [line.tail.lstrip("+* ") for line in lines]
    later = [k for k, line in enumerate(lines) if line.continues]
    following = {k - 1: k for k in later if k and heads[k] in ("", tails[k - 1])}
    waiting: dict[str, list[int]] = {}
    for k, tail in enumerate(tails):
        if tail and k not in following:
            waiting.setdefault(tail, []).append(k)
    for k in sorted(set(later) - set(following.values())):
        parent, *others = waiting.get(heads[k], [k - 1])
        if parent < 0 and not heads[k]:
            raise ValueError(f"{lines[k].where}: a card must start in the first column.")
        if parent < 0 or others or following.setdefault(parent, k) != k:
            raise ValueError(
                f"{lines[k].where}: the continuation {lines[k].head!r} belongs to no single card. "
                "Give it and its card a label of their own."
            )
    return following


def _sets_geometry(card: _Card) -> bool:
    fields = (card.text(1), card.text(5)) if card.name == "GRDSET" else card.fields
    return any(text not in ("", "0") for text in fields)


def _grid(card: _Card, draft: Draft, turned: set[int], skipped: Counter[str]) -> None:
    if card.whole(1, 0):
        raise ValueError(f"it is in coordinate system {card.whole(1)}: only the basic one is read.")
    draft.add_node(card.whole(0), card.reals(2, 3))
    if card.whole(5, 0):
        turned.add(card.whole(0))
        skipped["the displacement system of a GRID"] += 1
    if card.whole(6, 0):
        skipped["the permanent constraint of a GRID"] += 1


def _element(card: _Card, draft: Draft, turned: set[int]) -> None:
    name, first = card.whole(0), 1 if card.name == "CONROD" else 2
    kind = "beam" if card.name in _BEAMS else "truss"
    bar = Bar(card.where, card.whole(first), card.whole(first + 1), kind)
    draft.add_bar(name, bar)
    join(draft.groups, "CONROD" if first == 1 else str(card.whole(1, name)), [name])
    if kind == "truss":
        return
    if any(card.reals(10, 6)):
        raise ValueError("its ends are offset from its nodes, which a model cannot hold.")
    if card.text(4).isdecimal() and not card.text(5) and not card.text(6):
        bar.toward_y = draft.vector(bar.i, card.whole(4))
    elif bar.i in turned and not card.text(7).startswith("B"):
        raise ValueError("its orientation is in a local system: only the basic one is read.")
    else:
        bar.toward_y = card.reals(4, 3)
    bar.release_i, bar.release_j = _released(card.text(8)), _released(card.text(9))


def _released(flags: str) -> list[str]:
    if not re.fullmatch(r"0?|[1-6]+", flags):
        raise ValueError(f"pin flags are digits from 1 to 6, not {flags!r}.")
    return [DOFS[int(digit) - 1] for digit in flags.strip("0")]


def _held_nodes(card: _Card, draft: Draft) -> None:
    if card.text(3) == "THRU":
        span = range(card.whole(2), card.whole(4) + 1)
        nodes = [node for node in draft.nodes if node in span]
    else:
        nodes = [whole_number(text) for text in card.fields[2:] if text]
    join(draft.node_groups, f"SPC {card.whole(0)}: {card.text(1)}", nodes)
