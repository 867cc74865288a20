"""Settings in TOML files or in Python, checked so that a mistake is named with its place."""

import codecs
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any, Self, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from . import units
from .errors import VrcError, suggest

MAX_TOML_BYTES = 2**24

_HINTS = {
    r"^[^#]*\\": "Write a path with / in place of each backslash.",
    r"^[^#]*[“”‘’]": "Use straight quotes.",
    r"^[^#]*\xa0": "Replace the no-break space with a plain one.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point.",
    r"=\s*(True|False)": "Write true and false in small letters.",
    r"=\s*(?!true|false)([-.\d]+\s*[A-DF-Za-df-z@]|[A-Za-z])": 'Put text in quotes, as in "2GHz".',
}


def _in_unit(unit: str) -> BeforeValidator:
    return BeforeValidator(lambda v: units.parse(v, unit) if isinstance(v, str) else v)


Hertz = Annotated[float, Field(gt=0), _in_unit("Hz")]
Seconds = Annotated[float, Field(ge=0), _in_unit("s")]


class Settings(BaseModel):
    """A frozen table of settings that refuses unknown keys."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], place: str = "", folder: Path = Path()) -> Self:
        """Check nested plain data. Validators find relative files in `context["folder"]`."""
        try:
            return cls.model_validate(data, context={"folder": folder})
        except ValidationError as error:
            lines = dict.fromkeys(_explain(cls, data, problem) for problem in error.errors())
            prefix = f"{place}: " if place else ""
            raise VrcError("\n".join(prefix + line for line in lines)) from None


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file as editors save it: UTF-8, or UTF-16 with its byte-order mark."""
    if not path.is_file():
        raise VrcError(f"{path}: no such file.")
    if path.stat().st_size > MAX_TOML_BYTES:
        raise VrcError(
            f"{path} is larger than {MAX_TOML_BYTES:,} bytes, so it is not a settings file."
        )
    raw = path.read_bytes()
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        lines = re.split(r"\r\n?|\n", raw.decode("utf-16" if wide else "utf-8-sig"))
        return tomllib.loads("\n".join(lines))
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        raise VrcError(f"{path}, line {line}: not UTF-8 text. Save the file as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        at = re.search(r"at line (\d+)", str(error))
        found = lines[int(at[1]) - 1].strip() if at else ""
        hint = next((hint for sign, hint in _HINTS.items() if re.search(sign, found)), "")
        shown = f" The line is {found!r:.80}. {hint}" if found else ""
        raise VrcError(f"{path} is not valid TOML: {error}.{shown}".rstrip()) from None


def _explain(model: type[BaseModel], data: Any, problem: ErrorDetails) -> str:
    place = ""
    tables: list[type[BaseModel]] = [model]
    kind = problem["type"]
    for depth, key in enumerate(problem["loc"], 1):
        last = depth == len(problem["loc"])
        if isinstance(key, int):
            place += f"[{key + 1}]"
            data = data[key] if isinstance(data, list | tuple) and key < len(data) else None
        elif (isinstance(data, Mapping) and key in data) or (last and kind == "missing"):
            # Any other key is pydantic's label for one branch of a union.
            place += f".{key}"
            data = data.get(key) if isinstance(data, Mapping) else None
            fields = [t.model_fields[key] for t in tables if key in t.model_fields]
            if fields and not last:
                tables = [t for field in fields for t in _tables(field.annotation)]
    message, given = problem["msg"].removeprefix("Value error, "), problem["input"]
    if kind == "extra_forbidden":
        keys = dict.fromkeys(key for table in tables for key in table.model_fields)
        message = f"unknown key. {suggest(str(problem['loc'][-1]), keys)}"
    elif kind == "missing":
        message = "this key is required."
    elif kind == "literal_error":
        choices = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        message = f"{given!r} is not known. {suggest(str(given), choices)}"
    elif kind == "tuple_type":
        message = f"should be a list in brackets, not {given!r:.60}."
    elif kind != "value_error":
        message = f"{message.removeprefix('Input ')}, not {given!r:.60}."
    return f"{place.lstrip('.')}: {message}" if place else message


def _tables(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _tables(argument)
