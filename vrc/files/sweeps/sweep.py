"""One sweep, and the rules that every form of file shares: order, absence, ports, impedance."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.core.notices import Notice, note, warn
from vrc.core.types import Array, Bools, Complexes, Floats, Ints
from vrc.files.parameters import Entry, parameter_name, true_entries
from vrc.files.tables.columns import Column

TIME_DOMAIN = (
    "this is a time-domain trace. Turn the analyser's transform off, and save the sweep over "
    "frequency."
)
MAX_HERTZ = 1e15
FLOOR = 1.01e-10
"""Analysers that must write something for an unmeasured parameter write −200 dB or less."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """What one file holds.

    Attributes:
        frequency: Rising frequencies in hertz.
        s: S[frequency, port, port] at 50 Ω, NaN where not measured.
        measured: Which parameters [port, port] were measured.
        notices: What was assumed or changed while the file was read.
    """

    frequency: Floats
    s: Complexes
    measured: Bools
    notices: tuple[Notice, ...] = ()

    def columns(self) -> dict[str, Floats]:
        """`frequency_hz`, `S11_re`, `S11_im`, `S21_re`, … for what was measured."""
        table = {"frequency_hz": self.frequency}
        for i, j in true_entries(self.measured):
            table[f"{parameter_name((i, j))}_re"] = self.s[:, i, j].real
            table[f"{parameter_name((i, j))}_im"] = self.s[:, i, j].imag
        return table


@dataclass(frozen=True, eq=False)
class Traces:
    """One sweep as a file has it.

    Attributes:
        frequency: In hertz, in the file's order.
        values: The complex traces [frequency, trace].
        entries: The S-parameter of each trace, or None for one that the file does not name.
        ohms: The reference impedances [frequency, port]. Either length may be 1.
        columns: Further traces that are still in parts, such as magnitude and phase.
        labels: What the file says about the sweep, such as {"angle": "7.5"}.
    """

    frequency: Floats
    values: Complexes
    entries: Sequence[Entry | None]
    ohms: Array = field(default_factory=lambda: np.full((1, 1), 50.0))
    columns: tuple[Column, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of_columns(cls, frequency: Floats, columns: Sequence[Column]) -> "Traces":
        """Traces that are all still in parts."""
        return cls(frequency, np.empty((len(frequency), 0), complex), (), columns=tuple(columns))

    def rows(self, rows: Ints) -> "Traces":
        """Some of the rows."""
        return replace(
            self,
            frequency=self.frequency[rows],
            values=self.values[rows],
            ohms=self.ohms[rows] if len(self.ohms) > 1 else self.ohms,
            columns=tuple(replace(c, values=c.values[rows]) for c in self.columns),
        )

    def named(self, entry: Entry) -> "Traces":
        """With this S-parameter for a lone trace, or else for the traces that have none."""

        def own(old: Entry | None) -> Entry:
            return old if old and len(self.held) > 1 else entry

        columns = [
            replace(c, means=replace(c.means, entry=own(c.means.entry))) for c in self.columns
        ]
        return replace(self, entries=[*map(own, self.entries)], columns=tuple(columns))

    @property
    def held(self) -> list[Entry | None]:
        """The S-parameters of the traces and of the columns."""
        return list(dict.fromkeys([*self.entries, *(c.means.entry for c in self.columns)]))


def is_absent(values: Complexes) -> bool:
    """Whether a parameter is zero or NaN throughout."""
    return not abs(values.flat[0]) > FLOOR and not (np.abs(values) > FLOOR).any()


def port_indices(ports: Sequence[int] | None, count: int) -> list[int]:
    """The array indices, from 0, of ports that are numbered from 1."""
    chosen = list(range(1, count + 1) if ports is None else ports)
    if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= {*range(1, count + 1)}:
        raise VrcError(f"choose different ports between 1 and {count}, not {chosen}.")
    return [port - 1 for port in chosen]


@np.errstate(all="ignore")
def assemble(
    traces: Traces, ports: Sequence[int] | None, dtype: type, exported: bool = False
) -> Sweep:
    """Put traces into a matrix at 50 Ω. An `exported` sweep keeps its zeros and NaNs."""
    places = [entry or (0, 0) for entry in traces.entries]
    count = 1 + max(map(max, places))
    check_size("the sweep", points=len(traces.frequency), ports=count)
    kept = port_indices(ports, count)
    s: Complexes = np.empty((len(traces.frequency), len(kept), len(kept)), dtype)
    measured = np.zeros(s.shape[1:], bool)
    for (i, j), trace in zip(places, traces.values.T, strict=True):
        # A file of one trace may be an ideal load, which is zero throughout.
        if i in kept and j in kept and (exported or len(places) == 1 or not is_absent(trace)):
            s[:, kept.index(i), kept.index(j)] = trace
            measured[kept.index(i), kept.index(j)] = True
    if not measured.any():
        raise VrcError("no parameter was measured: every value is zero or not a number.")
    if has_absent := not measured.all():
        s[:, ~measured] = 0
    if not exported:
        check_finite(s, traces.frequency, kept)
        _check_copies(s, measured, kept)
    if (traces.ohms != 50).any():
        if traces.ohms.shape[1] not in (1, count):
            raise VrcError(f"there are {traces.ohms.shape[1]} impedances for {count} port(s).")
        s = _at_50_ohms(s, measured, np.broadcast_to(traces.ohms, (len(s), count))[:, kept])
    rows = rising(traces.frequency)
    sweep = Sweep(traces.frequency[rows], s[rows], measured)
    if has_absent:
        sweep.s[:, ~measured] = complex(np.nan, np.nan)
    return sweep


@np.errstate(all="ignore")
def check_finite(s: Complexes, frequency: Floats, kept: Sequence[int]) -> None:
    """Refuse S[frequency, port, port] with a missing value, and name the ports that are whole."""
    parts, largest = s.reshape(-1).view(s.real.dtype), np.finfo(np.float32).max
    if parts.min() >= -largest and parts.max() <= largest:
        return
    bad = np.logical_not(np.abs(s) <= largest)
    damaged = np.asarray(bad.any(axis=0))
    point, i, j = np.argwhere(bad)[0]
    good: list[int] = []
    for index in range(len(kept)):
        if not damaged[np.ix_([*good, index], [*good, index])].any():
            good.append(index)
    usable = s[:, good][:, :, good].any()
    others = f", or leave its port out with `ports={[kept[index] + 1 for index in good]}`"
    raise VrcError(
        f"{parameter_name((kept[i], kept[j]))} is not a number at "
        f"{units.show(frequency[point], 'Hz', 10)}. Measure it again{others if usable else ''}."
    )


def _check_copies(s: Complexes, measured: Bools, kept: Sequence[int]) -> None:
    """A program that never selects the next trace saves a reflection as the transmission too."""
    alike = (
        (s[0][:, :, None] == s[0].diagonal()) & measured[:, :, None] & (s[0] != s[-1])[:, :, None]
    )
    for i, j, port in np.argwhere(alike).tolist():
        if i != j and np.array_equal(s[:, i, j], s[:, port, port]):
            copy, of = parameter_name((kept[i], kept[j])), parameter_name((kept[port],) * 2)
            text = f"{copy} is a copy of {of}, so one of them was not measured. Check the program"
            warn("duplicated-sweeps", text, count=1)
            return


def rising(f: Floats) -> Ints | slice:
    """The rows that put frequencies in order and drop repeats. Each change gets a notice."""
    if not (f.min() >= 0 and f.max() < MAX_HERTZ):
        row = int(np.argmin((f >= 0) & (f < MAX_HERTZ)))
        raise VrcError(f"row {row + 1} has the frequency {f[row]:g} Hz. Correct or remove it.")
    if (f[1:] > f[:-1]).all():
        return slice(None)
    if (f[1:] < f[:-1]).any():
        note("frequencies-sorted", "the frequencies were not in rising order, so they were sorted")
    values, rows, counts = np.unique(f, return_index=True, return_counts=True)
    if len(rows) == 1:
        raise VrcError("all rows have one frequency. Sweep a band, or save with more digits.")
    if dropped := len(f) - len(rows):
        first = values[np.argmax(counts > 1)]
        warn(
            "repeated-frequencies",
            f"{dropped} row(s) with a repeated frequency were dropped, from "
            f"{units.show(first, 'Hz', 10)} on; the first of each was kept",
            rows=dropped,
            first_hz=first,
        )
    return rows


def _at_50_ohms(s: Complexes, measured: Bools, ohms: Array) -> Complexes:
    """S′ = K (S − Γ)(1 − ΓS)⁻¹ K⁻¹, with Γ = (50 − Z)/(50 + Z) and K = (1 − Γ²)^−½ by port.

    Z is `ohms` [frequency, port]. If it is complex, S refers to travelling waves.
    """
    used = measured.any(axis=0) | measured.any(axis=1)
    if (ohms[:, used] == 50).all():
        return s
    if not (np.isfinite(ohms) & (ohms.real > 0))[:, used].all():
        raise VrcError("a reference impedance is not positive. State it, as in `impedance=50`.")
    ohms = np.where(used, ohms, 50)
    first = dict.fromkeys(ohms[0, used].tolist())
    was = "/".join(f"{z if z.imag else z.real:.6g}" for z in first)
    was += "" if (ohms == ohms[0]).all() else " (at the first frequency)"
    values = [z.real for z in first]
    if not measured[np.ix_(used, used)].all():
        text = f"the values stay referred to {was} ohm, as converting them needs every parameter"
        warn("not-renormalised", text, ohms=values)
        return s
    identity = np.eye(len(measured))
    gamma, k = (50 - ohms) / (50 + ohms), (50 + ohms) / np.sqrt(ohms)
    try:
        s = (s - gamma[:, None] * identity) @ np.linalg.inv(identity - gamma[:, :, None] * s)
    except np.linalg.LinAlgError:
        raise VrcError(f"these values at {was} ohm have no equivalent at 50 ohm.") from None
    note("renormalised", f"the values were renormalised from {was} to 50 ohm", ohms=values)
    return np.asarray(s * k[:, :, None] / k[:, None], complex)
