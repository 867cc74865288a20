"""Settings named by dotted keys, such as "antennas.2.efficiency"."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from vrc.core.errors import VrcError


def changed(settings: BaseModel, changes: Mapping[str, Any]) -> Any:
    """The data of a copy with these changes, to be checked. See `Scenario.replace`."""
    data = _opened(settings)
    for key, value in changes.items():
        *path, last = key.split(".")
        table = data
        for part in path:
            index = _index(table, part, key)
            inner = table.get(index, {}) if isinstance(table, dict) else table[index]
            table[index] = table = _opened(inner, key)
        index = _index(table, last, key)
        if value is not None:
            rivals = table.rivals if isinstance(table, _EditedTable) else ()
            for rival in (k for keys in rivals if last in keys for k in keys):
                if ".".join([*path, rival]) not in changes:
                    table.pop(rival, None)
            table[index] = value.item() if isinstance(value, np.generic) else value
        elif isinstance(table, list) or index in table:
            del table[index]
        else:
            table[index] = None  # so that a misspelt key is still refused
    return data


def given(settings: BaseModel, patterns: str) -> list[str]:
    """The keys that differ from their default, among patterns such as "antennas.*.loss auts"."""
    return [key for each in patterns.split() for key in _given(settings, each.split("."), ())]


class _EditedTable(dict[str, Any]):
    """A table that is being edited, which remembers its alternatives."""

    rivals: tuple[tuple[str, ...], ...] = ()


def _opened(value: Any, key: str = "") -> Any:
    """A copy that can be edited, one level deep, so the rest needs no second check."""
    if isinstance(value, BaseModel):
        fields = type(value).model_fields
        table = _EditedTable((name, getattr(value, name)) for name in fields)
        table.rivals = getattr(value, "alternatives", ())
        return table
    if value is None or isinstance(value, dict):
        return value if isinstance(value, _EditedTable) else _EditedTable(value or {})
    if isinstance(value, list | tuple):
        return list(value)
    raise VrcError(
        f"{key}: a part of this key is a single value, not a table. Set that value as a whole."
    )


def _index(table: Any, part: str, key: str) -> Any:
    if isinstance(table, dict):
        return part
    if not (part.isdecimal() and 1 <= int(part) <= len(table)):
        raise VrcError(f"{key}: there is no item {part!r}. The list has {len(table)}, from 1.")
    return int(part) - 1


def _given(value: Any, rest: list[str], path: tuple[str, ...]) -> Iterator[str]:
    if not rest:
        yield ".".join(path)
    elif rest[0] == "*":
        for number, item in enumerate(value, 1):
            yield from _given(item, rest[1:], (*path, str(number)))
    else:
        inner, field = getattr(value, rest[0]), type(value).model_fields[rest[0]]
        if inner != ({} if field.default_factory is dict else field.default):
            yield from _given(inner, rest[1:], (*path, rest[0]))
