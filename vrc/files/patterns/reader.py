"""From files of far fields to the rows that `FarField.of` takes."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.notices import note
from vrc.core.types import Floats
from vrc.files.summary import concerning
from vrc.files.text import Text

from .columns import sheets_of_tables
from .grid import MAX_ROWS, FarField, PatternSheet, check_sphere, on_grid
from .solvers import solver_of

FEWEST_PHI = 5
"""The two principal cuts give four values of φ, and are no sphere."""

COARSEST_STEP = 6.0
"""Degrees. A large file is thinned out as far as this, which is a fifth of a 15 dBi beam."""


def read_pattern(files: Mapping[float, tuple[Path, str | None]]) -> Floats:
    """Each file, with what follows its path after #, under its frequency. 0 takes the file's."""
    sheets = []
    for frequency, (path, option) in files.items():
        text = Text.read(path)
        found = list(read(text) if (read := solver_of(text)) else sheets_of_tables(text, option))
        with concerning(path):
            found = [_on_sphere(sheet) for sheet in _largest(found)]
            if frequency and len(found) > 1:
                raise VrcError("it holds several frequencies. Give it alone as the pattern.")
        sheets += [sheet._replace(frequency=frequency or sheet.frequency) for sheet in found]
    with concerning(path):
        if len({sheet.rows.shape for sheet in sheets}) > 1:
            raise VrcError("its angles or columns differ between frequencies. Export them alike.")
        stride = _stride(sheets)
        has_eta = all(np.isfinite(sheet.efficiency) for sheet in sheets)
        parts = []
        for frequency, rows, efficiency, *_ in sheets:
            rows = _thinned(rows, stride)
            if has_eta or len(sheets) > 1:
                rows = np.insert(rows, 0, frequency, axis=1)
            parts.append(np.insert(rows, rows.shape[1], efficiency, axis=1) if has_eta else rows)
        FarField.of(rows := np.vstack(parts))
    return rows


def _largest(sheets: list[PatternSheet]) -> list[PatternSheet]:
    """One for each frequency. FEKO and NEC put the cuts that were asked for beside the sphere."""
    kept: dict[float, PatternSheet] = {}
    for sheet in sorted(sheets, key=lambda sheet: -len(sheet.rows)):
        is_cut = sheet.from_solver and min(len({*angle}) for angle in sheet.rows.T[:2]) <= 2
        if kept.setdefault(sheet.frequency, sheet) is not sheet and not is_cut:
            at = units.show(sheet.frequency, "Hz") if sheet.frequency else "no stated frequency"
            raise VrcError(f"it holds several patterns at {at}. Keep one for each frequency.")
    return [kept[frequency] for frequency in sorted(kept)]


def _on_sphere(sheet: PatternSheet) -> PatternSheet:
    """With rows [θ, φ, column] that hold each direction once, and the gain's mean as efficiency.

    (−θ, φ) is the direction (θ, φ + 180°), in which θ̂ and φ̂ are reversed.
    """
    width = sheet.rows.shape[1]
    rows = np.column_stack([sheet.rows, 0 * sheet.rows[:, 0] if sheet.gain is None else sheet.gain])
    rows[:, :2] = rows[:, :2].round(4)
    on_grid(rows, 2)
    rows[:, 0] -= 360 * (rows[:, 0] > 180)
    mirrored = rows * [-1, 1, *[-1 if width > 3 else 1] * (width - 2), 1]
    mirrored[:, 1] += 180
    if is_folded := rows[:, 0].min() < 0:
        rows = np.vstack([rows, mirrored])
        rows[rows[:, 0] == -180, 0] = 180
    rows = rows[rows[:, 0] >= 0]
    rows[:, 1] = (rows[:, 1] % 360).round(4) % 360
    once = np.unique(rows[:, 0] + 1j * rows[:, 1], return_index=True)[1]
    (theta, phi), values = on_grid(rows[once], 2)
    check_sphere(theta, phi, FEWEST_PHI if is_folded or sheet.from_solver else 1)
    if sheet.gain is not None and np.isnan(sheet.efficiency):
        sheet = sheet._replace(efficiency=_mean(theta, phi, values[..., -1]))
    return sheet._replace(rows=rows[once, :width].reshape(len(theta), len(phi), width))


def _mean(theta: Floats, phi: Floats, gain: Floats) -> float:
    """Over the sphere, to the three digits that a solver's grid supports."""
    from scipy.interpolate import CubicSpline

    steps = np.diff(phi, append=phi[0] + 360) / 360
    rings = gain @ (steps + np.roll(steps, 1)) / 2 * np.sin(np.radians(theta))
    spline = CubicSpline(np.radians(theta), rings)
    return float(f"{spline.integrate(0, np.pi) / 2:.3g}")


def _stride(sheets: list[PatternSheet]) -> int:
    """The smallest step through the angles at which a scenario can hold all frequencies."""
    rows, stride = sheets[0].rows, 1
    step = max(np.diff(rows[:, 0, 0]).max(initial=0), np.diff(rows[0, :, 1]).max(initial=0))
    while len(sheets) * len(_thinned(rows, stride)) > MAX_ROWS:
        if (stride := stride + 1) * step > COARSEST_STEP:
            raise VrcError(
                f"its {len(sheets):,} frequencies need more than the limit of {MAX_ROWS:,} rows. "
                "Export fewer frequencies."
            )
    if stride > 1:
        text = f"it has over {MAX_ROWS:,} rows, so steps of {stride * step:g} degrees were taken"
        note("pattern-thinned", text, step=stride * step)
    return stride


def _thinned(rows: Floats, stride: int) -> Floats:
    theta = np.unique([*range(0, len(rows), stride), len(rows) - 1])
    return rows[theta, ::stride].reshape(-1, rows.shape[2])
