"""The true values that a simulated campaign carries."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .types import Array, Floats

if TYPE_CHECKING:
    from .result import Result


@dataclass(frozen=True, eq=False, repr=False)
class Truth(Mapping[str, Array]):
    """The true values of a simulation over frequency, under the names that results use.

    It is a read-only mapping from names to arrays. The names are `eta_rad_1`, `eta_tot_1` and
    `gamma_1` (radiation efficiency, total efficiency and reflection coefficient) for each port,
    and the same ending in `_aut` for an unconnected antenna. `tau_s` is the decay time in seconds,
    and `tau_s[NAME]` is that with one load. `unstirred_share_21` is the fraction of the power of
    S21 that the stirrer does not change.

    Attributes:
        frequency: The frequencies of the sweeps, in hertz.
        curves: Each quantity at those frequencies.

    Examples:
        >>> truth = vrc.simulate("quick").truth
        >>> truth.at("eta_rad_2", [2.4e9])
        array([0.75])
    """

    frequency: Floats
    curves: Mapping[str, Array]

    def __getitem__(self, name: str) -> Array:
        return self.curves[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.curves)

    def __len__(self) -> int:
        return len(self.curves)

    def __repr__(self) -> str:
        return f"Truth({', '.join(self)})"

    def at(self, name: str, frequency: ArrayLike, width: float = 0.0) -> Array:
        """A true value at other frequencies, by linear interpolation.

        Args:
            name: A quantity, such as "eta_rad_2".
            frequency: In hertz, for example `result.frequency`.
            width: In hertz. Give the mean over this bandwidth about each frequency. Near an edge of
                the band it covers only as much as lies on both sides.

        Returns:
            One value for each frequency.
        """
        f, grid = np.asarray(frequency, float), self.frequency
        if not width:
            return np.asarray(np.interp(f, grid, self[name]))
        reach = np.clip(np.minimum(f - grid[0], grid[-1] - f), 0, width / 2)
        count = 2 * int(min(width / float(np.ptp(grid)), 1.0) * len(grid)) + 1  # two for each step
        offsets = (2 * np.arange(count) + 1) / count - 1
        samples = np.interp(f[..., None] + reach[..., None] * offsets, grid, self[name])
        return np.asarray(samples.mean(axis=-1))


def true_rows(truth: Truth, result: "Result", name: str) -> Array:
    """The truth of each row of a result: its mean over the row's channel or window.

    A lone window is the whole band. A reflection turns with the frequency, so it is no mean.
    """
    settings = result.settings
    width = 0 if name.startswith("gamma") else settings.get("channel") or settings.get("window")
    if not (isinstance(width, int | float) and width):
        return truth.at(name, result.frequency)
    width = np.inf if len(result.frequency) == 1 else max(width, settings.get("smooth") or 0)
    return truth.at(name, result.frequency, width)
