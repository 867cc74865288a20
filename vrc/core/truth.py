"""The true values that a simulated campaign carries."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .types import Array, Floats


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

    def at(self, name: str, frequency: ArrayLike) -> Array:
        """A true value at other frequencies, by linear interpolation.

        Args:
            name: A quantity, such as "eta_rad_2".
            frequency: In hertz, for example `result.frequency`.

        Returns:
            One value for each frequency.
        """
        return np.asarray(np.interp(np.asarray(frequency, float), self.frequency, self[name]))
