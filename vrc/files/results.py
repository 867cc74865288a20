"""A result that was saved with `--format csv`, read back."""

from pathlib import Path

import numpy as np

from vrc.core.decibels import PER_UNIT, is_efficiency
from vrc.core.errors import VrcError
from vrc.core.result import Result

from . import formats


def read_result(path: Path) -> Result | None:
    """The efficiencies in such a file, or None if the path is anything else."""
    if not path.is_file() or formats.is_arrays(path, formats.first_bytes(path)):
        return None
    # Imported here, so that a command with no text file does not wait for the text readers.
    from .tables.blocks import only_block
    from .text import Text

    text = Text.read(path)
    head = text.data[:4096].lower()
    if b"frequency_hz" not in head or b"eta_rad_" not in head:
        return None
    table = only_block(text)
    columns = dict(zip((name.lower() for name in table.names), table.values.T, strict=False))
    frequency = columns.get("frequency_hz", np.array([np.nan]))
    if not np.isfinite(frequency).all():
        raise VrcError(
            f"{path}: a result needs its headings right above the rows, and a plain number of "
            "hertz in each row's frequency_hz. Save it again with `vrc efficiency --format csv`."
        )
    columns = {name: column[np.argsort(frequency)] for name, column in columns.items()}
    for name in [k[:-3] for k in columns if k.startswith("eta_") and k.endswith("_db")]:
        columns[name] = 10 ** (columns[f"{name}_db"] / 10)
        columns[f"{name}_u"] = columns[name] * columns.get(f"{name}_db_u", np.nan) / PER_UNIT
    values = {name: column for name, column in columns.items() if is_efficiency(name)}
    errors = {name: columns[f"{name}_u"] for name in values if f"{name}_u" in columns}
    trusted = columns.get("trusted", np.ones(len(frequency)))
    if not np.isin(trusted, (0, 1)).all():
        raise VrcError(f"{path}: the column trusted must hold 1 or 0 in each row. Correct it.")
    return Result(path.name, columns["frequency_hz"], values, errors, trusted=trusted == 1)
