"""Settings that are typed as KEY=VALUE."""

import re
import tomllib
from typing import Any

from vrc.core.errors import VrcError
from vrc.core.ranges import in_one_unit


def read_method(text: str) -> tuple[str, dict[str, Any]]:
    """The name and the options in NAME,KEY=VALUE,…"""
    name, *rest = _split(text, ",")
    return name, read_settings("--method", rest)


def read_settings(flag: str, texts: list[str]) -> dict[str, Any]:
    return {key: _value(value) for key, value in (read_pair(flag, text) for text in texts)}


def read_axis(text: str) -> tuple[Any, list[Any]]:
    key, values = read_pair("--grid", text)
    steps = [step for step in _split(values, ",") if step]
    if "+" not in key:
        return key, in_one_unit([_value(step) for step in steps])
    keys, rows = tuple(key.split("+")), [tuple(map(_value, _split(s, ":"))) for s in steps]
    rows = [row * len(keys) if len(row) == 1 else row for row in rows]
    if any(len(row) != len(keys) for row in rows):
        return keys, rows  # the study names that mistake
    return keys, list(zip(*map(in_one_unit, zip(*rows, strict=True)), strict=True))


def read_pair(flag: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise VrcError(f"{flag}: {text!r} should be NAME=VALUE.")
    return key.strip(), value.strip()


def _split(text: str, mark: str) -> list[str]:
    """Split a text at each mark that is outside brackets."""
    parts, depth = [""], 0
    for piece in re.split(r"([][{},:])", text):
        depth += (piece in ("[", "{")) - (piece in ("]", "}"))
        if piece == mark and not depth:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def _value(text: str) -> Any:
    """A TOML value, `none`, or else the text itself."""
    if text.lower() in ("none", "true", "false"):
        return {"none": None, "true": True, "false": False}[text.lower()]
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
