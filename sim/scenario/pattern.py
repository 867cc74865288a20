"""The settings of an antenna's pattern."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from vrc.core import units
from vrc.core.curves import find_file
from vrc.core.errors import VrcError, suggest
from vrc.core.types import Floats

if TYPE_CHECKING:
    from vrc.files.patterns.grid import FarField

PATTERNS = ("isotropic", "dipole", "short-dipole", "beam")

Rows: TypeAlias = tuple[tuple[float, ...], ...]
Axis: TypeAlias = Literal["x", "y", "z", "-x", "-y", "-z"]


def far_field(rows: Rows) -> "FarField":
    """A pattern's rows on their grid."""
    from vrc.files.patterns.grid import FarField

    return FarField.of(rows)


def pattern_axes(boresight: Axis, upright: Axis | None) -> Floats:
    """The antenna's boresight, left and upright as columns, along the axes of its pattern."""
    upright = upright or ("x" if boresight[-1] == "z" else "z")
    if boresight[-1] == upright[-1]:
        raise VrcError("boresight and upright must be different axes.")
    ahead, up = (np.eye(3)["xyz".index(a[-1])] * (-1) ** len(a[1:]) for a in (boresight, upright))
    return np.column_stack([ahead, np.cross(up, ahead), up])


def _pattern(value: Any, info: ValidationInfo) -> str | Rows:
    """One of the names, or rows. A file is read now, so that the scenario needs it no more."""
    if isinstance(value, str) and value in PATTERNS:
        return value
    if isinstance(value, str | Path | Mapping) and value != {}:
        from vrc.files.patterns.reader import read_pattern

        files, folder = {}, (info.context or {}).get("folder", Path())
        for key, name in value.items() if isinstance(value, Mapping) else [(None, value)]:
            found = find_file(os.path.expanduser(str(name)), folder)  # noqa: PTH111 (keeps the text after #)
            if found is None:
                raise VrcError(f"{str(name)!r:.300} is no file. {suggest(str(name), PATTERNS)}")
            frequency = 0 if key is None else units.parse(str(key), "Hz")
            if key is not None and (frequency <= 0 or frequency in files):
                raise VrcError(f'{key!r:.40}: each file needs its own frequency, as in "2.4GHz".')
            files[frequency] = found
        value = read_pattern(files)
    else:
        far_field(value)
    return tuple(map(tuple, np.array(value, float).tolist()))


Pattern: TypeAlias = Annotated[Any, PlainValidator(_pattern), PlainSerializer(lambda rows: rows)]
