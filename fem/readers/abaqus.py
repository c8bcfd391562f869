"""The two-node bars and beams of an Abaqus or CalculiX input file."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ..parts import Name
from .abaqus_names import Names, key_of
from .draft import Bar, Draft
from .numbers import plain_number, whole_number
from .text import Includes

_LINE_ELEMENT = re.compile(r"T([23])D2H?|(?:B|PIPE)([23])[13](?:H|R|OS|OSH)?|FRAME([23])D")
_MAKES_GEOMETRY = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT")
_ENTERS_PART = {"PART": True, "INSTANCE": True, "ENDPART": False, "ENDINSTANCE": False}
_RELEASES = {"M1": ["rz"], "M2": ["ry"], "T": ["rx"], "ALLM": ["rx", "ry", "rz"]}


@dataclass
class _Block:
    """A keyword line, and the fields of each data line under it.

    `keyword` and the keys of `options` have no blanks. `title` is the keyword as it is written.
    """

    where: str
    title: str
    keyword: str
    options: dict[str, str]
    lines: list[tuple[str, list[str]]] = field(default_factory=list)
    in_part: bool = False

    def word(self, option: str) -> str:
        return key_of(self.options.get(option, ""))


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
                name = block.options["INPUT"].strip('"').replace("\\", "/")
                yield from _lines(path.parent / name, includes, depth + 1, where)
            elif block.keyword == "INCLUDE":
                raise ValueError(f"{where}: *INCLUDE needs INPUT=.")


def _keyword(where: str, line: str) -> _Block:
    keyword, *options = re.findall(r'(?:"[^"]*"|[^,])+', line[1:]) or [""]
    pairs = (option.partition("=") for option in options)
    values = {key_of(key): value.strip() for key, _, value in pairs}
    return _Block(where, " ".join(keyword.upper().split()), key_of(keyword), values)


class _Deck:
    def __init__(self) -> None:
        self.draft, self.where = Draft(), ""
        spelling: dict[str, str] = {}
        self.nodes, self.elements = (
            Names(x, spelling) for x in (self.draft.nodes, self.draft.bars)
        )
        self.third_nodes: dict[Name, Name] = {}
        self.dims: set[int] = set()
        self.skipped: Counter[str] = Counter()

    def read(self, blocks: list[_Block]) -> Draft:
        draft, seen, in_part = self.draft, Counter[str](), False
        for block in blocks:
            self.where, keyword = block.where, block.keyword
            seen[keyword] += 1
            in_part = block.in_part = _ENTERS_PART.get(keyword, in_part)
            if keyword in ("PART", "INSTANCE"):
                moved = keyword == "INSTANCE" and any(any(_numbers(f)) for _, f in block.lines)
                if moved or seen[keyword] > 1:
                    raise ValueError(
                        "only one part in one unmoved instance can be read. Write the input file "
                        "without parts and assemblies."
                    )
                if keyword == "INSTANCE":
                    self.nodes.instance = self.elements.instance = block.options.get("NAME", "")
            elif keyword in _MAKES_GEOMETRY or (keyword == "SYSTEM" and block.lines):
                raise ValueError(f"*{keyword} cannot be read: list nodes and elements one by one.")
            elif keyword == "NODE":
                self._nodes(block)
            elif keyword == "ELEMENT":
                self._elements(block)
            elif keyword in ("NSET", "ELSET"):
                self._set(block)
            elif keyword not in ("ASSEMBLY", "RELEASE") and not keyword.startswith("END"):
                oriented = ", except for its direction" if _is_beam_section(block) else ""
                self.skipped[f"*{block.title}{oriented}"] += 1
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
        draft.node_groups, draft.groups = self.nodes.groups(), self.elements.groups()
        draft.dim = max(self.dims, default=3)
        draft.unread += [f"{what} ({count}×)" for what, count in self.skipped.items()]
        draft.drop_loose_nodes()
        return draft

    def _data(self, block: _Block) -> Iterator[list[str]]:
        for self.where, fields in block.lines:
            yield fields

    def _nodes(self, block: _Block) -> None:
        if block.word("SYSTEM") not in ("", "R"):
            raise ValueError("only rectangular coordinates can be read.")
        for number, *fields in self._data(block):
            node = self.nodes.new(whole_number(number), block.in_part)
            self.draft.add_node(node, [*_numbers(fields), 0.0, 0.0, 0.0][:3])
            if len(fields) > 3:
                self.skipped["the normal at a node"] += 1
            if "NSET" in block.options:
                self.nodes.join(block.options["NSET"], block.in_part, [node])

    def _elements(self, block: _Block) -> None:
        kind = block.word("TYPE")
        if not (known := _LINE_ELEMENT.fullmatch(kind)):
            self.skipped[f"a line of {kind or 'untyped'} elements"] += len(block.lines)
            if "ELSET" in block.options:
                self.elements.join(block.options["ELSET"], block.in_part, [])
            return
        self.dims.add(int(known[known.lastindex or 0]))
        is_beam = known[1] is None
        for number, *fields in self._data(block):
            name = self.elements.new(whole_number(number), block.in_part)
            nodes = [self.nodes.single(item, block.in_part) for item in fields]
            if not 2 <= len(nodes) <= 2 + is_beam:
                raise ValueError(f"a {kind} element needs its number and two nodes.")
            bar = Bar(self.where, nodes[0], nodes[1], "beam" if is_beam else "truss")
            self.draft.add_bar(name, bar)
            if len(nodes) == 3:
                self.third_nodes[name] = nodes[2]
            if "ELSET" in block.options:
                self.elements.join(block.options["ELSET"], block.in_part, [name])

    def _set(self, block: _Block) -> None:
        if not (name := block.options.get(block.keyword)):
            raise ValueError(f"*{block.keyword} needs {block.keyword}=.")
        names = self.nodes if block.keyword == "NSET" else self.elements
        from_part = block.in_part or "INSTANCE" in block.options
        names.join(name, block.in_part, [])
        if names is self.nodes and "ELSET" in block.options:
            bars = self._bars(block.options["ELSET"], from_part)
            names.join(name, block.in_part, [node for bar in bars for node in (bar.i, bar.j)])
        for fields in self._data(block):
            if "GENERATE" not in block.options:
                for item in filter(None, fields):
                    names.join(name, block.in_part, names.named(item, from_part))
                continue
            first, last, step = [*map(whole_number, fields), 1, 0, 0][:3]
            if not step or last < first:
                raise ValueError("GENERATE needs a rising range.")
            names.join(name, block.in_part, names.generate(range(first, last + 1, step), from_part))

    def _bars(self, item: str, in_part: bool) -> list[Bar]:
        bars = self.draft.bars
        return [bars[k] for k in self.elements.named(item, in_part) if k in bars]

    def _orient(self, block: _Block) -> None:
        """Local z is −n1, so that the height lies along n2 and Iz is I11."""
        bars = self._bars(block.options.get("ELSET", ""), block.in_part)
        shape, lines = block.word("SECTION"), block.lines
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
            for bar in self._bars(item, block.in_part):
                if end.upper() == "S1":
                    bar.release_i = [*bar.release_i, *free]
                else:
                    bar.release_j = [*bar.release_j, *free]


def _is_beam_section(block: _Block) -> bool:
    return block.keyword in ("BEAMSECTION", "BEAMGENERALSECTION", "FRAMESECTION")


def _numbers(fields: list[str]) -> list[float]:
    return [plain_number(text.upper().replace("D", "E") or "0", text) for text in fields]
