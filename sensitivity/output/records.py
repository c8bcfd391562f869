"""Dataclasses from JSON, checked against their annotations."""

import json
import math
from dataclasses import MISSING, fields
from functools import cache
from types import UnionType
from typing import Any, get_args, get_origin, get_type_hints

_hints = cache(get_type_hints)


def from_json(kind: Any, value: Any, where: str) -> Any:
    """`value` from JSON as the annotated type `kind`; a ValueError says `where` it is not."""
    origin, parts = get_origin(kind), get_args(kind)
    if isinstance(kind, type) and issubclass(kind, tuple):  # a subclass of tuple[item, ...]
        return kind(from_json(vars(kind)["__orig_bases__"][0], value, where))
    if origin is UnionType:
        return None if value is None else from_json(parts[0], value, where)
    if origin is tuple and ... not in parts:
        if isinstance(value, list) and len(value) == len(parts):
            return tuple(from_json(part, v, where) for part, v in zip(parts, value, strict=True))
    elif origin is tuple and isinstance(value, list):
        return tuple(from_json(parts[0], v, f"{where}[{k}]") for k, v in enumerate(value))
    if origin is dict and isinstance(value, dict):
        return {key: from_json(parts[1], v, f"{where}[{key!r}]") for key, v in value.items()}
    if hasattr(kind, "__dataclass_fields__") and isinstance(value, dict):
        types = _hints(kind)
        names = [
            f.name
            for f in fields(kind)
            if f.default is f.default_factory is MISSING or f.name in value
        ]
        if missing := [name for name in names if name not in value]:
            raise ValueError(f"{where or 'it'} has no {missing[0]!r}")
        return kind(**{n: from_json(types[n], value[n], f"{where}.{n}".lstrip(".")) for n in names})
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value)
    if kind is not float and type(value) is kind:
        return value
    raise ValueError(f"{where} cannot be {json.dumps(value)[:40]}")
