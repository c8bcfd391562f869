"""The two-node bars and beams of an Abaqus or CalculiX input file."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..parts import Name
from .draft import Bar, Draft, join
from .numbers import plain_number, whole_number
from .text import Includes

_LINE_ELEMENT = re.compile(r"T([23])D2H?|(?:B|PIPE)([23])[13](?:H|R|OS|OSH)?|FRAME([23])D")
_MAKES_GEOMETRY = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
_RELEASES = {"M1": ["rz"], "M2": ["ry"], "T": ["rx"], "ALLM": ["rx", "ry", "rz"]}
_MAX_GENERATED = 10_000_000


@dataclass
class _Block:
    """A keyword line, and the fields of each data line under it."""

    where: str
    keyword: str
    options: dict[str, str]
    lines: list[tuple[str, list[str]]] = field(default_factory=list)


def read_abaqus(path: Path, encoding: str | None) -> Draft:
    deck = _Deck()
    blocks: list[_Block] = []
    for where, line in _lines(path, Includes(encoding, deck.draft.unread), 0, str(path)):
        if line.startswith("*"):
            blocks.append(_keyword(where, line))
        elif not line and not (blocks and _is_beam_section(blocks[-1]) and blocks[-1].lines):
            continue  # only in a section does a blank line mean something: the default direction
        elif blocks:
            blocks[-1].lines.append(
                (where, [part.strip() for part in line.rstrip(", \t").split(",")])
            )
        else:
            raise ValueError(f"{where}: {line[:40]!r} stands before any keyword.")
    try:
        return deck.read(blocks)
    except ValueError as error:
        raise ValueError(f"{deck.where}: {error}") from None


def _lines(path: Path, includes: Includes, depth: int, origin: str) -> Iterator[tuple[str, str]]:
    begun = ""
    for number, text in enumerate(includes.lines(path, depth, origin), 1):
        where, line = f"{path.name}, line {number}", text.strip()
        if line.startswith("**") or (begun and not line):
            continue
        if begun and (line.startswith("*") or not line[0].isalpha()):  # only a stray comma
            yield where, begun
            begun = ""
        line, begun = begun + line, ""
        if not line.startswith("*"):
            yield where, line
        elif line.endswith(","):
            begun = line
        else:
            block = _keyword(where, line)
            if block.keyword != "INCLUDE":
                yield where, line
            if block.keyword in ("INCLUDE", "NODE", "ELEMENT") and "INPUT" in block.options:
                name = block.options["INPUT"].replace("\\", "/")
                yield from _lines(path.parent / name, includes, depth + 1, where)
            elif block.keyword == "INCLUDE":
                raise ValueError(f"{where}: *INCLUDE needs INPUT=.")


def _keyword(where: str, line: str) -> _Block:
    keyword, *options = re.findall(r'(?:"[^"]*"|[^,])+', line[1:]) or [""]
    pairs = (option.partition("=") for option in options)
    values = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
    return _Block(where, " ".join(keyword.upper().split()), values)


class _Deck:
    def __init__(self) -> None:
        self.draft, self.where = Draft(), ""
        self.spelling: dict[str, str] = {}  # names of sets ignore case
        self.third_nodes: dict[Name, int] = {}
        self.dims: set[int] = set()
        self.skipped: Counter[str] = Counter()

    def read(self, blocks: list[_Block]) -> Draft:
        draft, seen = self.draft, Counter[str]()
        for block in blocks:
            self.where, keyword = block.where, block.keyword
            seen[keyword] += 1
            if keyword in ("PART", "INSTANCE"):
                moved = keyword == "INSTANCE" and any(any(_numbers(f)) for _, f in block.lines)
                if moved or seen[keyword] > 1:
                    raise ValueError(
                        "only one part in one unmoved instance can be read. Write the input file "
                        "without parts and assemblies."
                    )
            elif keyword in _MAKES_GEOMETRY or (keyword == "SYSTEM" and block.lines):
                raise ValueError(f"*{keyword} cannot be read: list nodes and elements one by one.")
            elif keyword == "NODE":
                self._nodes(block)
            elif keyword == "ELEMENT":
                self._elements(block)
            elif keyword in ("NSET", "ELSET"):
                self._set(block)
            elif keyword not in ("ASSEMBLY", "RELEASE") and not keyword.startswith("END "):
                oriented = ", except for its direction" if _is_beam_section(block) else ""
                self.skipped[f"*{keyword}{oriented}"] += 1
        for block in blocks:  # these may name sets that come later
            self.where = block.where
            if _is_beam_section(block):
                self._orient(block)
            elif block.keyword == "RELEASE":
                self._release(block)
        for name, node in self.third_nodes.items():
            bar = draft.bars[name]
            self.where = str(bar.where)
            bar.toward_z = draft.vector(node, bar.i)
        draft.dim = max(self.dims, default=3)
        draft.unread += [f"{what} ({count}×)" for what, count in self.skipped.items()]
        draft.drop_loose_nodes()
        return draft

    def _data(self, block: _Block) -> Iterator[list[str]]:
        for self.where, fields in block.lines:
            yield fields

    def _group(self, name: str) -> str:
        return self.spelling.setdefault(name.upper(), name)

    def _nodes(self, block: _Block) -> None:
        if block.options.get("SYSTEM", "R").upper() != "R":
            raise ValueError("only rectangular coordinates can be read.")
        for name, *fields in self._data(block):
            self.draft.add_node(node := whole_number(name), [*_numbers(fields), 0.0, 0.0, 0.0][:3])
            if len(fields) > 3:
                self.skipped["the normal at a node"] += 1
            if "NSET" in block.options:
                join(self.draft.node_groups, self._group(block.options["NSET"]), [node])

    def _elements(self, block: _Block) -> None:
        kind = block.options.get("TYPE", "").upper()
        if not (known := _LINE_ELEMENT.fullmatch(kind)):
            self.skipped[f"a line of {kind or 'untyped'} elements"] += len(block.lines)
            if "ELSET" in block.options:
                join(self.draft.groups, self._group(block.options["ELSET"]), [])
            return
        self.dims.add(int(known[known.lastindex or 0]))
        is_beam = known[1] is None
        for fields in self._data(block):
            name, *nodes = map(whole_number, fields)
            if not 2 <= len(nodes) <= 2 + is_beam:
                raise ValueError(f"a {kind} element needs its number and two nodes.")
            bar = Bar(self.where, nodes[0], nodes[1], "beam" if is_beam else "truss")
            self.draft.add_bar(name, bar)
            if len(nodes) == 3:
                self.third_nodes[name] = nodes[2]
            if "ELSET" in block.options:
                join(self.draft.groups, self._group(block.options["ELSET"]), [name])

    def _set(self, block: _Block) -> None:
        if not (name := block.options.get(block.keyword)):
            raise ValueError(f"*{block.keyword} needs {block.keyword}=.")
        of_nodes, group = block.keyword == "NSET", self._group(name)
        groups = self.draft.node_groups if of_nodes else self.draft.groups
        join(groups, group, [])
        if of_nodes and "ELSET" in block.options:
            for bar in self._bars(block.options["ELSET"]):
                join(groups, group, [bar.i, bar.j])
        for fields in self._data(block):
            if "GENERATE" not in block.options:
                for item in filter(None, fields):
                    join(groups, group, self._named(item, of_nodes))
                continue
            first, last, step = [*map(whole_number, fields), 1, 0, 0][:3]
            if not step or not 0 <= (last - first) // step < _MAX_GENERATED:
                raise ValueError(f"GENERATE needs a rising range of under {_MAX_GENERATED:,}.")
            known = self.draft.nodes if of_nodes else self.draft.bars
            join(groups, group, (k for k in range(first, last + 1, step) if k in known))

    def _named(self, item: str, of_nodes: bool) -> list[Name]:
        """A number, or the contents of a set."""
        if item.isdecimal():
            return [int(item)]
        groups = self.draft.node_groups if of_nodes else self.draft.groups
        if (group := self._group(item.strip('"'))) not in groups:
            raise ValueError(f"there is no set {item!r}.")
        return list(groups[group])

    def _bars(self, item: str) -> list[Bar]:
        return [self.draft.bars[k] for k in self._named(item, False) if k in self.draft.bars]

    def _orient(self, block: _Block) -> None:
        """Local z is −n1, so that the height lies along n2 and Iz is I11."""
        bars = self._bars(block.options.get("ELSET", ""))
        shape, lines = block.options.get("SECTION", "").upper(), block.lines
        place = 1
        if shape == "ARBITRARY" and lines:  # one line for each segment
            place = whole_number(lines[0][1][0])
        elif shape == "MESHED":
            place = 2
        n1 = [0.0, 0.0, -1.0]
        if len(lines) > place:
            self.where, fields = lines[place]
            if any(given := _numbers(fields)):
                n1 = [*given, 0.0, 0.0][:3]
        for bar in bars:
            bar.toward_z = [-part for part in n1]

    def _release(self, block: _Block) -> None:
        for fields in self._data(block):
            item, end, codes = [*fields, "", ""][:3]
            words = codes.upper().split("-")
            if end.upper() not in ("S1", "S2") or not set(words) <= set(_RELEASES):
                raise ValueError("a release needs an element, S1 or S2, and a code such as M1-M2.")
            free = [word for code in words for word in _RELEASES[code]]
            free = [word for word in free if word == "rz" or 3 in self.dims]
            for bar in self._bars(item):
                if end.upper() == "S1":
                    bar.release_i = [*bar.release_i, *free]
                else:
                    bar.release_j = [*bar.release_j, *free]


def _is_beam_section(block: _Block) -> bool:
    return block.keyword in ("BEAM SECTION", "BEAM GENERAL SECTION", "FRAME SECTION")


def _numbers(fields: list[str]) -> list[float]:
    return [plain_number(text.upper().replace("D", "E") or "0", text) for text in fields]
