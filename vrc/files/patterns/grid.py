"""A far field on a grid, and the rows in which a scenario keeps it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Floats

MAX_ROWS = 100_000
FORMS = "theta, phi, gain_db; or theta, phi, e_theta_re, e_theta_im, e_phi_re, e_phi_im"


class PatternSheet(NamedTuple):
    """What a file holds for one frequency. That is 0 if the file does not state it.

    Attributes:
        rows: In one of the `FORMS`, with the angles as the file has them.
        efficiency: The radiation efficiency, or NaN.
        gain: The linear gain in each row without the mismatch, if the file has it.
        from_solver: A single φ is then only a cut, and no pattern that is the same all round.
    """

    frequency: float
    rows: Floats
    efficiency: float = np.nan
    gain: Floats | None = None
    from_solver: bool = True


@dataclass(frozen=True, eq=False)
class FarField:
    """A pattern over rising frequencies in hertz, and θ and φ in degrees.

    Attributes:
        values: [frequency, θ, φ, column]: the gain in dB, or the four parts of E_θ and E_φ.
        efficiency: The radiation efficiency at each frequency, if it is known.
    """

    frequency: Floats
    theta: Floats
    phi: Floats
    values: Floats
    efficiency: Floats | None

    @classmethod
    def of(cls, rows: Any) -> "FarField":
        """From rows in one of the `FORMS`. A frequency may lead each, and an efficiency end it."""
        try:
            table = np.array(rows, float)
        except (TypeError, ValueError, OverflowError):
            table = np.empty(0)
        if table.ndim != 2 or not 3 <= table.shape[1] <= 8 or not np.isfinite(table).all():
            raise VrcError(f"each row of a pattern needs these finite numbers: {FORMS}.")
        if len(table) > MAX_ROWS:
            raise VrcError(
                f"a pattern has at most {MAX_ROWS:,} rows. Use fewer frequencies or a coarser grid."
            )
        more = table.shape[1] % 3
        table = table if more else np.insert(table, 0, 0, axis=1)
        (frequency, theta, phi), values = on_grid(table, 3)
        check_sphere(theta, phi)
        values, efficiency = (
            (values[..., :-1], values[:, 0, 0, -1]) if more == 2 else (values, None)
        )
        if values.shape[3] > 1 and not values.any(axis=(1, 2, 3)).all():
            raise VrcError("the pattern's field is zero in every direction.")
        return cls(frequency, theta, phi, values, efficiency)


def on_grid(table: Floats, count: int) -> tuple[list[Floats], Floats]:
    """The rising values of the first `count` columns, and the other columns over these axes."""
    axes, places = zip(*(np.unique(c, return_inverse=True) for c in table.T[:count]), strict=True)
    shape = [len(axis) for axis in axes]
    if np.prod(shape, dtype=float) == len(table):
        values = np.full((*shape, table.shape[1] - count), np.nan)
        values[places] = table[:, count:]
        if not np.isnan(values).any():
            return list(axes), values
    raise VrcError(
        "a pattern needs one row for each pair of its theta and phi values, and the same pairs at "
        f"each frequency. It has {len(table):,} rows, {shape[-2]} values of theta and {shape[-1]} "
        "of phi. Check that it is complete, and holds one design and one port."
    )


def check_sphere(theta: Floats, phi: Floats, fewest_phi: int = 1) -> None:
    """Refuse angles that leave a gap larger than their step."""
    open_ends = [(theta, theta[0]), (theta, 180 - theta[-1])]
    open_ends += [(phi, 360 - np.ptp(phi))] * (len(phi) > 1)
    covers = all(0 <= gap <= np.diff(axis).max(initial=0) + 1e-3 for axis, gap in open_ends)
    if not covers or len(phi) < fewest_phi:
        raise VrcError(
            f"theta runs from {theta[0]:g} to {theta[-1]:g}, and phi has {len(phi)} value(s) from "
            f"{phi[0]:g} to {phi[-1]:g}. A pattern needs the whole sphere in degrees: theta from 0 "
            "to 180, and phi round one turn."
        )
