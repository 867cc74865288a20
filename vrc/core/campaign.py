"""The campaign: every sweep of one measurement, real or simulated, and what is known of it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vrc.physics import Size

from . import units
from .checks import check_campaign, sweep_numbers
from .errors import VrcError, suggest
from .plan import State
from .types import Array, Bools, Complexes, Floats, Ints, Progress

CHUNK_BYTES = 2**24
"""How much is read, simulated or written at a time."""

Reader = Callable[[Ints], Complexes]
"""Gives the sweeps with these numbers, as S[sweep, frequency, port, port]."""


@dataclass(frozen=True, eq=False, repr=False)
class Truth(Mapping[str, Array]):
    """What a simulation really was, over frequency, under the names that results use.

    `eta_rad_1`, `eta_tot_1`, `gamma_1`, … by port or ending in `_aut`; `tau_s`, and
    `tau_s[NAME]` for each load; `unstirred_share_21`, … by entry.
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
        """The true value at other frequencies, such as a result's."""
        return np.asarray(np.interp(np.asarray(frequency, float), self.frequency, self[name]))


@dataclass(frozen=True, eq=False, repr=False)
class Campaign:
    """Sweeps S[state, frequency, port, port] in complex64, in memory or streamed from files.

    Attributes:
        frequency: Rising frequencies in hertz.
        states: The state of each sweep.
        sweeps: The array, or a function that reads parts of it. Use `s`, `read` or `chunks`.
        measured: Which parameters [port, port] were measured. The others read as NaN.
        volume: The chamber's volume in m³, if known.
        size: Its three sides in metres, if known.
        loads: Each load's reflection Γ_L over frequency, cable included, where known.
        auts: How many unconnected antennas under test sat on those loads.
        log: Numbers recorded with each sweep, such as `angle_reached_deg`.
        provenance: Where it came from: version, scenario and seed, or instruments, or files.
        truth: What a simulation really was. No estimator reads it.
    """

    frequency: Floats
    states: tuple[State, ...]
    sweeps: Complexes | Reader
    measured: Bools
    volume: float | None = None
    size: Size | None = None
    loads: Mapping[str, Complexes] = field(default_factory=dict)
    auts: int = 0
    log: Mapping[str, Floats] = field(default_factory=dict)
    provenance: Mapping[str, Any] = field(default_factory=dict)
    truth: Truth | None = None

    def __post_init__(self) -> None:
        plain = {
            "frequency": np.asarray(self.frequency, float),
            "states": tuple(self.states),
            "measured": np.asarray(self.measured, bool),
            "sweeps": self.sweeps
            if callable(self.sweeps)
            else np.asarray(self.sweeps, np.complex64),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        check_campaign(self)

    @classmethod
    def from_arrays(
        cls,
        frequency: ArrayLike,
        s: ArrayLike | Mapping[str, ArrayLike],
        *,
        axes: str | Sequence[str] | None = None,
        angles: ArrayLike | None = None,
        loads: Sequence[str] | None = None,
        states: Sequence[State] | None = None,
        ports: Sequence[int] | None = None,
        volume: float | None = None,
    ) -> "Campaign":
        """A campaign from complex arrays. A parameter that is zero or NaN throughout is absent.

        Args:
            frequency: In hertz.
            s: One array with two port axes, or one for each parameter: `{"S21": array}`.
            axes: Their names, from frequency, port, angle, position, position_1, …, aut_position,
                load, repeat and state. Needed where the lengths do not tell the axes apart.
            angles: Degrees along the angle axis. By default, equal steps of one turn.
            loads: Names along the load axis.
            states: The state of each sweep, where one axis holds them all.
            ports: Keep these ports, numbered from 1.
            volume: The chamber's volume in m³.
        """
        from vrc.files.arrays.axes import from_arrays

        campaign = from_arrays(frequency, s, axes, angles, loads, states, ports)
        return replace(campaign, volume=volume)

    @classmethod
    def from_networks(
        cls, networks: Any, *, states: Sequence[State] | None = None, volume: float | None = None
    ) -> "Campaign":
        """From a scikit-rf `NetworkSet`, or a list of `Network`s, referred to 50 Ω.

        Without `states`, here or from `to_networks`, they are equal steps of one stirrer turn.
        """
        from vrc.files.arrays.networks import from_networks

        return replace(from_networks(networks, states), volume=volume)

    @classmethod
    def header(cls, frequency: Floats, measured: Bools, **known: Any) -> "Campaign":
        """A campaign with no sweep yet, as a bench announces it."""
        sweeps = np.empty((0, len(frequency), *measured.shape), np.complex64)
        return cls(frequency, (), sweeps, measured, **known)

    def __len__(self) -> int:
        return len(self.states)

    def __repr__(self) -> str:
        band = " to ".join(units.show(f, "Hz") for f in self.frequency[[0, -1]])
        return (
            f"Campaign({len(self)} sweeps, {self.ports} ports, "
            f"{len(self.frequency)} points, {band})"
        )

    @property
    def ports(self) -> int:
        """How many ports the sweeps have."""
        return len(self.measured)

    @property
    def load_names(self) -> tuple[str, ...]:
        """The loads that occur in the states, sorted; ("",) where there is none."""
        return tuple(sorted({state.load for state in self.states}))

    @property
    def s(self) -> Complexes:
        """All sweeps at once. For a large campaign prefer `chunks`."""
        if not callable(self.sweeps) and self.measured.all():
            return self.sweeps
        return self.read(np.arange(len(self)))

    def read(self, rows: Sequence[int] | Ints) -> Complexes:
        """A copy of the sweeps with these numbers, as S[sweep, frequency, port, port]."""
        rows = sweep_numbers(rows, len(self))
        s = self.sweeps(rows) if callable(self.sweeps) else self.sweeps[rows]
        s[..., ~self.measured] = complex(np.nan, np.nan)
        return s

    def chunks(self) -> Iterator[tuple[slice, Complexes]]:
        """All sweeps in order, a few megabytes at a time, each part with its place."""
        step = chunk_length(len(self.frequency), self.ports)
        for first in range(0, len(self), step):
            last = min(first + step, len(self))
            yield slice(first, last), self.read(np.arange(first, last))

    def select(
        self,
        where: Callable[[State], bool] | Sequence[int] | Ints | None = None,
        *,
        load: str | None = None,
        positions: int | None = None,
        angle_step: int = 1,
        band: tuple[float | str, float | str] | None = None,
        frequency_step: int = 1,
        ports: Sequence[int] | None = None,
    ) -> "Campaign":
        """A subset, which copies no sweep.

        Args:
            where: A test on each state, or the numbers of the sweeps to keep, in their new order.
            load: Keep this load alone.
            positions: Keep the first so many placements of the antennas; 1 leaves them fixed.
            angle_step: Keep every n-th stirrer angle.
            band: Keep the frequencies between these two.
            frequency_step: Keep every n-th frequency.
            ports: Keep these ports, numbered from 1, in this order.
        """
        from .subset import subset

        if load is not None and load not in self.load_names:
            raise VrcError(f"No sweep has the load {load!r}. {suggest(load, self.load_names)}")
        return subset(self, where, load, positions, angle_step, band, frequency_step, ports)

    def blind(self) -> "Campaign":
        """The same sweeps without the truth, or the provenance that would give it away."""
        return replace(self, truth=None, provenance={})

    def save(
        self, path: str | Path, *, force: bool = False, progress: Progress | None = None
    ) -> "Campaign":
        """Write one HDF5 file, and return the campaign that streams from it."""
        from vrc.files.store import save

        return save(self, Path(path), force, progress)

    def export(
        self, folder: str | Path, *, force: bool = False, progress: Progress | None = None
    ) -> None:
        """Write one Touchstone file a sweep and a table of states, which `vrc.load` reads back."""
        from vrc.files.folders.export import export

        export(self, Path(folder), force, progress)

    def to_networks(self) -> Any:
        """A scikit-rf `NetworkSet`, with each sweep's state in its `Network.params`."""
        from vrc.files.arrays.networks import to_networks

        return to_networks(self)


def chunk_length(points: int, ports: int) -> int:
    """How many sweeps make one chunk."""
    return max(1, CHUNK_BYTES // (8 * points * ports**2))


def entry(i: int, j: int) -> str:
    """The name of a reciprocal entry, with ports from 1: "21" for S21 and S12, "10_2"."""
    i, j = max(i, j), min(i, j)
    return f"{i}{j}" if i < 10 else f"{i}_{j}"
