"""A result that was saved with `--format csv`, read back."""

import re
from pathlib import Path

from ..result import Result
from .table import read_table
from .text import Text


def read_result(path: Path) -> Result | None:
    """The efficiencies in such a file, or None if the path is anything else."""
    if not path.is_file() or not re.search(
        rb"(?i)frequency_hz.*eta_rad_", Text.read(path).data[:4096]
    ):
        return None
    table = read_table(path)
    columns = dict(zip((name.lower() for name in table.names), table.values.T, strict=False))
    values = {k: v for k, v in columns.items() if k.startswith("eta_rad") and k[-2:] != "_u"}
    errors = {name: columns[f"{name}_u"] for name in values if f"{name}_u" in columns}
    frequency = table.values[:, list(columns).index("frequency_hz")]
    return Result(
        path.name, frequency, values, errors, trusted=columns.get("trusted", frequency) > 0
    )
