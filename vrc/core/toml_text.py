"""Plain data as TOML, with each row of a table on one line."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any


def dumps(data: Mapping[str, Any]) -> str:
    """Text that `tomllib.loads` turns back into `data`."""
    return "\n".join(_table(data, "")).lstrip("\n") + "\n"


def _table(data: Mapping[str, Any], prefix: str) -> Iterator[str]:
    sections: list[str] = []
    for key, value in data.items():
        name = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)
        path = prefix + name
        if isinstance(value, Mapping):
            sections += ["", f"[{path}]", *_table(value, f"{path}.")]
        elif isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
            for item in value:
                sections += ["", f"[[{path}]]", *_table(item, f"{path}.")]
        else:
            yield f"{name} = {_value(value)}"
    yield from sections


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        items = [_value(item) for item in value]
        if len(items) > 2 and isinstance(value[0], list | tuple):
            return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
        return f"[{', '.join(items)}]"
    # JSON writes numbers, booleans and strings as TOML does, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
