"""What the numbers and the names of sets in an Abaqus file stand for.

The part and the assembly each have their own, and the assembly reaches those of the part through
its instance, as in P-1.7. A file without parts is all assembly.
"""

from collections.abc import Collection, Iterable, Mapping

from ..parts import Name
from .numbers import whole_number

# Of a whole file. A short line can stand for any number of items, in time and in memory.
MAX_GENERATED = 50_000_000
MAX_ENTRIES = 10_000_000


def key_of(name: str) -> str:
    """Case means nothing, and neither do blanks outside quotes."""
    parts = name.upper().split('"')
    return "".join(part if k % 2 else "".join(part.split()) for k, part in enumerate(parts))


class Names:
    """For nodes or for elements. `known` holds those that are read so far."""

    def __init__(self, known: Mapping[Name, object], spelling: dict[str, str]) -> None:
        self.known, self.spelling = known, spelling
        self.instance = ""
        self.sets: dict[tuple[bool, str], dict[Name, None]] = {}  # by (in the part, key)
        self.of_part: set[int] = set()
        self.renamed: dict[int, str] = {}  # the assembly's numbers that the part has too
        self.generated = self.entries = 0

    def new(self, number: int, in_part: bool) -> Name:
        if in_part:
            self.of_part.add(number)
        elif number in self.of_part:
            self.renamed[number] = f"Assembly.{number}"
        return self.numbered(number, in_part)

    def numbered(self, number: int, in_part: bool) -> Name:
        return number if in_part else self.renamed.get(number, number)

    def single(self, item: str, in_part: bool) -> Name:
        """A number, perhaps of the instance."""
        instance, _, number = item.rpartition(".")
        if self.instance and key_of(instance) == key_of(self.instance):
            return whole_number(number)
        return self.numbered(whole_number(item), in_part)

    def named(self, item: str, in_part: bool) -> Collection[Name]:
        """A number, or the contents of a set."""
        key, prefix = key_of(item), key_of(self.instance) + "."
        if self.instance and key.startswith(prefix) and (in_part, key) not in self.sets:
            key, in_part = key.removeprefix(prefix), True
        if key.isdecimal() and not item.startswith('"' + key):
            return [self.numbered(int(key), in_part)]
        for scope in (in_part, not in_part):
            if (scope, key) in self.sets:
                return list(self.sets[scope, key])
        raise ValueError(f"there is no set {item!r}.")

    def generate(self, numbers: range, in_part: bool) -> list[Name]:
        """Those that exist, found by going through the fewer."""
        self.generated += len(numbers)
        if self.generated > MAX_GENERATED:
            raise ValueError(f"GENERATE is limited to {MAX_GENERATED:,} numbers in a file.")
        few: Iterable[int] = numbers
        if len(numbers) > len(self.known):
            few = sorted(k for k in self.known if isinstance(k, int) and k in numbers)
        return [name for k in few if (name := self.numbered(k, in_part)) in self.known]

    def join(self, name: str, in_part: bool, items: Collection[Name]) -> None:
        self.entries += len(items)
        if self.entries > MAX_ENTRIES:
            raise ValueError(f"the sets of a file are limited to {MAX_ENTRIES:,} entries.")
        self.spelling.setdefault(key := key_of(name), name.strip('"'))
        self.sets.setdefault((in_part, key), {}).update(dict.fromkeys(items))

    def groups(self) -> dict[str, dict[Name, None]]:
        """Where both have a set of one name, the part's goes by its instance."""
        groups = {}
        for (in_part, key), items in self.sets.items():
            is_hidden = in_part and (False, key) in self.sets
            prefix = (self.instance.strip('"') or "Part") + "." if is_hidden else ""
            groups[prefix + self.spelling[key]] = items
        return groups
