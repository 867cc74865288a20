"""The campaign: every sweep of one measurement, real or simulated, and what is known about it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vrc.physics import Size

from . import units
from .checks import check_campaign, sweep_indices
from .errors import VrcError, suggest
from .limits import check_memory, sweep_bytes
from .plan import State
from .truth import Truth as Truth
from .types import Bools, Complexes, Floats, Ints, Progress

if TYPE_CHECKING:  # pydantic is slow to import, and most campaigns have no description
    from .lab import Lab

CHUNK_BYTES = 2**24
"""The size of the part that is read, simulated or written at one time."""

Reader = Callable[[Ints], Complexes]
"""Gives the sweeps with these indices, as S[sweep, frequency, port, port]."""


@dataclass(frozen=True, eq=False, repr=False)
class Campaign:
    """All sweeps of one measurement or simulation, and what is known about them.

    The sweeps are S[sweep, frequency, port, port] in complex64, so `s[:, :, 1, 0]` is S21. They
    are in memory, or are read from files when they are needed. You normally get a campaign from
    `vrc.load`, `vrc.simulate` or `Campaign.from_arrays`. `len(campaign)` is the number of sweeps.

    Attributes:
        frequency: Increasing frequencies, in hertz.
        states: The `State` of the chamber for each sweep.
        sweeps: The array, or a function that reads parts of it. Use `s`, `read` or `chunks`.
        measured: Which parameters [port, port] were measured. The others are read as NaN.
        volume: The volume of the chamber in m³, if it is known.
        size: Its three sides in metres, if they are known.
        loads: The reflection coefficient Γ_L of each load over frequency, including its cable.
        auts: How many unconnected antennas under test (AUTs) were terminated by those loads.
        log: Numbers that were recorded with each sweep, such as `angle_reached_deg`.
        provenance: Where the sweeps came from: the version of vrc, and the scenario and seed, the
            instruments, or the files.
        truth: The true values, if the sweeps were simulated. No estimator reads them.
        lab: The sizes of the laboratory's errors as a `vrc.Lab`, if they are known. It never holds
            the errors themselves.

    Examples:
        >>> campaign = vrc.simulate("quick")
        >>> campaign
        Campaign(288 sweeps, 2 ports, 1001 points, 2.2 GHz to 2.6 GHz)
        >>> campaign.s.shape
        (288, 1001, 2, 2)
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
    lab: "Lab | None" = None

    def __post_init__(self) -> None:
        plain = {
            "frequency": np.asarray(self.frequency, float),
            "states": tuple(self.states),
            "measured": np.asarray(self.measured, bool),
            "sweeps": self.sweeps if callable(self.sweeps) else _own_sweeps(self.sweeps),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        if self.lab is not None:
            from .lab import Lab

            object.__setattr__(self, "lab", Lab.load(self.lab))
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
        """Make a campaign from complex arrays.

        A parameter that is zero or NaN in all sweeps counts as not measured.

        Args:
            frequency: Increasing frequencies, in hertz.
            s: One array with two port axes, or one array for each parameter: `{"S21": array}`.
            axes: The names of the axes: frequency, port, angle, position, position_1, …,
                aut_position, load, repeat or state. Give them if the lengths are ambiguous.
            angles: The stirrer angles along the angle axis, in degrees. The default is one turn
                in equal steps.
            loads: The names of the loads along the load axis.
            states: The state of each sweep, if one axis holds all sweeps.
            ports: Keep only these ports, numbered from 1.
            volume: The volume of the chamber, in m³.

        Returns:
            A campaign in memory.

        Examples:
            >>> f = np.linspace(2e9, 3e9, 11)
            >>> s = np.full((36, 11, 2, 2), 0.1 + 0.2j)
            >>> vrc.Campaign.from_arrays(f, s, axes="angle,frequency,port,port", volume=19.06)
            Campaign(36 sweeps, 2 ports, 11 points, 2 GHz to 3 GHz)
        """
        from vrc.files.arrays.axes import from_arrays

        campaign = from_arrays(frequency, s, axes, angles, loads, states, ports)
        return replace(campaign, volume=volume)

    @classmethod
    def from_networks(
        cls, networks: Any, *, states: Sequence[State] | None = None, volume: float | None = None
    ) -> "Campaign":
        """Make a campaign from scikit-rf networks, which are renormalised to 50 Ω.

        Args:
            networks: A `NetworkSet` or a list of `Network`s, with one network for each sweep.
            states: The state of each sweep. The default is the states that `to_networks` stored,
                or else one stirrer turn in equal steps.
            volume: The volume of the chamber, in m³.

        Returns:
            A campaign in memory.

        Examples:
            >>> networks = vrc.simulate("quick").select(range(4)).to_networks()
            >>> vrc.Campaign.from_networks(networks, volume=9.975).states[1].angle
            10.0
        """
        from vrc.files.arrays.networks import from_networks

        return replace(from_networks(networks, states), volume=volume)

    @classmethod
    def header(cls, frequency: Floats, measured: Bools, **known: Any) -> "Campaign":
        """Make a campaign without sweeps, which is what `Bench.prepare` returns.

        Args:
            frequency: Increasing frequencies, in hertz.
            measured: A Boolean array [port, port] of the parameters that will be measured.
            **known: Other attributes of the campaign, such as `volume` in m³.

        Returns:
            An empty campaign.

        Examples:
            >>> vrc.Campaign.header(np.linspace(2e9, 3e9, 11), np.ones((2, 2), bool), volume=19.06)
            Campaign(0 sweeps, 2 ports, 11 points, 2 GHz to 3 GHz)
        """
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

    def _repr_html_(self) -> str:
        from vrc.report.notebook import campaign_html

        return campaign_html(self)

    @property
    def ports(self) -> int:
        """How many ports the sweeps have."""
        return len(self.measured)

    @property
    def load_names(self) -> tuple[str, ...]:
        """The sorted names of the loads in the states. It is `("",)` if no load is used."""
        return tuple(sorted({state.load for state in self.states}))

    @property
    def s(self) -> Complexes:
        """All sweeps, as S[sweep, frequency, port, port]. For a large campaign, use `chunks`.

        Where this is a copy, as for sweeps on disk, it cannot be edited, because the campaign would
        not change. Edit `s = campaign.s.copy()`, and use `dataclasses.replace(campaign, sweeps=s)`.
        """
        if not callable(self.sweeps) and self.measured.all():
            return self.sweeps
        copy = np.require(self.read(np.arange(len(self))), requirements="O")
        copy.flags.writeable = False
        return copy

    def read(self, rows: Sequence[int] | Ints) -> Complexes:
        """Read some sweeps.

        Args:
            rows: The indices of the sweeps, counted from 0.

        Returns:
            A copy of them, as S[sweep, frequency, port, port].

        Examples:
            >>> vrc.simulate("quick").read([0, -1]).shape
            (2, 1001, 2, 2)
        """
        rows = sweep_indices(rows, len(self))
        size = sweep_bytes(len(rows), len(self.frequency), self.ports)
        check_memory("These sweeps", size, "Read them in parts with `chunks`, or `select` fewer.")
        s = self.sweeps(rows) if callable(self.sweeps) else self.sweeps[rows]
        s[..., ~self.measured] = complex(np.nan, np.nan)
        return s

    def chunks(self) -> Iterator[tuple[slice, Complexes]]:
        """Read all sweeps in order, a few megabytes at a time.

        Yields:
            The indices of some sweeps as a slice, and their S[sweep, frequency, port, port].

        Examples:
            >>> campaign = vrc.simulate("quick")
            >>> total = sum((abs(s[:, :, 1, 0]) ** 2).sum(axis=0) for _, s in campaign.chunks())
            >>> (total / len(campaign)).shape  # the mean of |S21|² at each frequency
            (1001,)
        """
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
        without: str | None = None,
    ) -> "Campaign":
        """Take a subset of the sweeps, frequencies or ports. No sweep is copied.

        Args:
            where: A function that is true for the states to keep, or the indices of the sweeps to
                keep (from 0), in their new order.
            load: Keep only the sweeps with this load.
            positions: Keep only this number of antenna positions, starting with the first. With 1,
                the antennas are fixed.
            angle_step: Keep every n-th stirrer angle.
            band: Keep the frequencies between these two, in hertz or as text such as "2.3GHz".
            frequency_step: Keep every n-th frequency.
            ports: Keep these ports, numbered from 1. They become ports 1, 2, … in this order.
            without: Leave out these sweeps, as a warning names them: "7,145-180", or "90-350deg"
                for those stirrer angles in every turn. Sweeps are numbered from 1, and keep their
                numbers in a subset.

        Returns:
            A campaign that reads its sweeps from this one.

        Examples:
            >>> vrc.simulate("quick").select(positions=1, band=("2.3GHz", "2.5GHz"))
            Campaign(36 sweeps, 2 ports, 501 points, 2.3 GHz to 2.5 GHz)
        """
        from .subset import subset

        if load is not None and load not in self.load_names:
            raise VrcError(f"No sweep has the load {load!r}. {suggest(load, self.load_names)}")
        steps = angle_step, band, frequency_step
        return subset(self, where, load, positions, *steps, ports, without)

    def blind(self) -> "Campaign":
        """Remove the truth, and the provenance from which it could be found.

        Returns:
            A campaign with the same sweeps.

        Examples:
            >>> vrc.simulate("quick").blind().truth is None
            True
        """
        return replace(self, truth=None, provenance={})

    def save(
        self, path: str | Path, *, force: bool = False, progress: Progress | None = None
    ) -> "Campaign":
        """Write the campaign to one HDF5 file, which `vrc.load` reads.

        Args:
            path: The file to write.
            force: Overwrite the file if it exists.
            progress: Called with the number of sweeps written and their total.

        Returns:
            The same campaign, which now reads its sweeps from the file.

        Examples:
            >>> len(vrc.simulate("quick").select(positions=1).save("run.h5"))
            36
        """
        from vrc.files.store import save

        return save(self, Path(path), force, progress)

    def export(
        self, folder: str | Path, *, force: bool = False, progress: Progress | None = None
    ) -> None:
        """Write one Touchstone file for each sweep and a table of states. `vrc.load` reads them.

        Args:
            folder: The folder to write. It is created if it does not exist.
            force: Write into a folder that is not empty, and replace files of the same name.
            progress: Called with the number of sweeps written and their total.

        Examples:
            >>> vrc.simulate("quick").select(range(4)).export("my_sweeps")
            >>> len(vrc.load("my_sweeps"))
            4
        """
        from vrc.files.folders.export import export

        export(self, Path(folder), force, progress)

    def to_networks(self) -> Any:
        """Convert the sweeps for scikit-rf.

        Returns:
            A `NetworkSet` with one `Network` for each sweep. `Network.params` holds its state.

        Examples:
            >>> vrc.simulate("quick").select(range(4)).to_networks()[0].s.shape
            (1001, 2, 2)
        """
        from vrc.files.arrays.networks import to_networks

        return to_networks(self)


def _own_sweeps(sweeps: ArrayLike) -> Complexes:
    """The locked copy that `Campaign.s` gave can be edited again as a campaign's own array."""
    s = np.asarray(sweeps, np.complex64)
    return s.copy() if s.flags.owndata and not s.flags.writeable else s


def chunk_length(points: int, ports: int) -> int:
    """How many sweeps make one chunk."""
    return max(1, CHUNK_BYTES // (8 * points * ports**2))


def entry(i: int, j: int) -> str:
    """The name of the parameter between ports i and j: "21" for both S21 and S12, or "10_2"."""
    i, j = max(i, j), min(i, j)
    return f"{i}{j}" if i < 10 else f"{i}_{j}"
