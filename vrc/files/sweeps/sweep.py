"""One sweep, and the rules that every form of file shares: order, absence, ports, impedance."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vrc.core import units
from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.core.types import Array, Bools, Complexes, Floats, Ints

Entry = tuple[int, int]
"""A place in the S matrix, from 0."""

HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}
PARAMETER = re.compile(
    r"(?<![a-z])s(?:[\[(]?([1-9])([1-9])(?![\d])|[\[(]?([1-9]\d?)[_,]([1-9]\d?)(?!\d))[\])]?",
    re.IGNORECASE | re.ASCII,
)
FLOOR = 1.01e-10
"""Analysers that must write something for an unmeasured parameter write −200 dB or less."""


@dataclass(frozen=True, eq=False)
class Sweep:
    """What one file holds.

    Attributes:
        frequency: Rising frequencies in hertz.
        s: S[frequency, port, port] at 50 Ω, NaN where not measured.
        measured: Which parameters [port, port] were measured.
        notices: What was changed on the way in.
    """

    frequency: Floats
    s: Complexes
    measured: Bools
    notices: tuple[str, ...] = ()

    def columns(self) -> dict[str, Floats]:
        """`frequency_hz`, `S11_re`, `S11_im`, `S21_re`, … for what was measured."""
        table = {"frequency_hz": self.frequency}
        for i, j in entries(self.measured):
            table[f"{name((i, j))}_re"] = self.s[:, i, j].real
            table[f"{name((i, j))}_im"] = self.s[:, i, j].imag
        return table


@dataclass(frozen=True, eq=False)
class Traces:
    """A file's values[frequency, trace] as written, and the entry that each trace is.

    An entry of None is a lone trace that the file does not name.
    """

    frequency: Floats
    values: Complexes
    entries: Sequence[Entry | None]
    ohms: Sequence[float] = ()


def name(entry: Entry) -> str:
    """(1, 0) is "S21", and (9, 1) is "S10_2"."""
    return f"S{entry[0] + 1}{'_' if max(entry) > 8 else ''}{entry[1] + 1}"


def entries(measured: Bools) -> list[Entry]:
    """The true entries of a matrix, in the order S11, S21, S12, S22."""
    return [(i, j) for j, i in np.argwhere(measured.T).tolist()]


def names(measured: Bools) -> str:
    """The same as text."""
    return ", ".join(map(name, entries(measured))) or "nothing"


def find_entry(text: str) -> Entry | None:
    """The last S-parameter that a text names, as in "Trc1_S21" or "S(2,1)"."""
    found = [[int(n) - 1 for n in groups if n] for groups in PARAMETER.findall(text)]
    return (found[-1][0], found[-1][1]) if found else None


def in_hertz(frequency: Floats, unit: str) -> Floats:
    """2.001 GHz is 2001000000 Hz, and not the float next to it."""
    scale = HERTZ[unit]
    return frequency.copy() if scale == 1 else np.round(frequency * scale, 4)


def to_complex(first: Array, second: Array, form: str) -> Complexes:
    """Pairs as "ri", or as "ma" or "db" with degrees."""
    s = np.empty(first.shape, complex)
    if form == "ri":
        s.real, s.imag = first, second
        return s
    magnitude = np.exp(first * (np.log(10) / 20)) if form == "db" else first
    if form == "db" and first.shape[1:] > (1,):  # columns filled with 0 dB, 0° were not measured
        for k in np.flatnonzero((first[0] == 0) & (second[0] == 0)):
            magnitude[:, k] *= first[:, k].any() or second[:, k].any()
    angle = np.radians(second)
    s.real, s.imag = magnitude * np.cos(angle), magnitude * np.sin(angle)
    return s


@np.errstate(all="ignore")
def is_absent(values: Complexes) -> bool:
    """Whether a parameter is zero or NaN throughout."""
    return not abs(values.flat[0]) > FLOOR and not (np.abs(values) > FLOOR).any()


def pick_ports(ports: Sequence[int] | None, count: int) -> list[int]:
    """The indices of ports that the user numbers from 1."""
    chosen = list(range(1, count + 1) if ports is None else ports)
    if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= {*range(1, count + 1)}:
        raise VrcError(f"choose different ports between 1 and {count}, not {chosen}.")
    return [port - 1 for port in chosen]


@np.errstate(all="ignore")
def assemble(
    traces: Traces, ports: Sequence[int] | None, dtype: type, trusted: bool = False
) -> Sweep:
    """Put traces into a matrix, and tidy it. A `trusted` sweep keeps its zeros and NaNs."""
    places = [entry or (0, 0) for entry in traces.entries]
    count = 1 + max(map(max, places))
    check_size("the sweep", points=len(traces.frequency), ports=count)
    kept = pick_ports(ports, count)
    s: Complexes = np.empty((len(traces.frequency), len(kept), len(kept)), dtype)
    measured = np.zeros(s.shape[1:], bool)
    for (i, j), trace in zip(places, traces.values.T, strict=True):
        # A file of one trace may be an ideal load, which is zero throughout.
        if i in kept and j in kept and (trusted or len(places) == 1 or not is_absent(trace)):
            s[:, kept.index(i), kept.index(j)] = trace
            measured[kept.index(i), kept.index(j)] = True
    if not measured.any():
        raise VrcError("no parameter was measured: every value is zero or not a number.")
    s[:, ~measured] = 0
    if not trusted:
        check_finite(s, traces.frequency, kept)
    rows, notices = rising(traces.frequency)
    sweep = Sweep(traces.frequency[rows], s[rows], measured, notices)
    if any(ohms != 50 for ohms in traces.ohms):
        sweep = _at_50_ohms(sweep, np.resize(traces.ohms, count)[kept])
    sweep.s[:, ~measured] = complex(np.nan, np.nan)
    return sweep


@np.errstate(all="ignore")
def check_finite(s: Complexes, frequency: Floats, kept: Sequence[int]) -> None:
    """Refuse S[frequency, port, port] with a hole, and say which ports could still be used."""
    parts, largest = s.reshape(-1).view(s.real.dtype), np.finfo(np.float32).max
    if parts.min() >= -largest and parts.max() <= largest:
        return
    bad = np.logical_not(np.abs(s) <= largest)
    spoilt = np.asarray(bad.any(axis=0))
    point, i, j = np.argwhere(bad)[0]
    good: list[int] = []
    for port in range(len(kept)):
        if not spoilt[np.ix_([*good, port], [*good, port])].any():
            good.append(port)
    others = f", or leave its port out with --ports {','.join(str(kept[p] + 1) for p in good)}"
    raise VrcError(
        f"{name((kept[i], kept[j]))} is not a number at {units.show(frequency[point], 'Hz', 10)}. "
        f"Measure the sweep again{others if good else ''}."
    )


def rising(f: Floats) -> tuple[Ints | slice, tuple[str, ...]]:
    """The rows that put frequencies in order and drop repeats, and a notice of each change."""
    if not (f.min() >= 0 and f.max() < 1e15):
        row = int(np.argmin((f >= 0) & (f < 1e15)))
        raise VrcError(f"row {row + 1} has the frequency {f[row]:g} Hz. Mend or remove it.")
    if (f[1:] > f[:-1]).all():
        return slice(None), ()
    notices = []
    if (f[1:] < f[:-1]).any():
        notices.append("the frequencies were not in rising order, so they were sorted")
    values, rows, counts = np.unique(f, return_index=True, return_counts=True)
    if len(rows) == 1:
        raise VrcError("all rows have one frequency. Sweep a band, or save with more digits.")
    if len(rows) < len(f):
        first = units.show(values[np.argmax(counts > 1)], "Hz", 10)
        notices.append(
            f"{len(f) - len(rows)} row(s) with a repeated frequency were dropped, from {first} on; "
            "the first of each was kept"
        )
    return rows, tuple(notices)


def _at_50_ohms(sweep: Sweep, ohms: Floats) -> Sweep:
    """S′ = K (S − Γ)(1 − ΓS)⁻¹ K⁻¹, with Γ = (50 − Z)/(50 + Z) and K = (1 − Γ²)^−½ by port."""
    used = sweep.measured.any(axis=0) | sweep.measured.any(axis=1)
    was = "/".join(f"{z:g}" for z in dict.fromkeys(ohms[used].tolist()))
    if was == "50":
        return sweep
    if not sweep.measured[np.ix_(used, used)].all():
        notice = f"the values stay referred to {was} ohm, as converting them needs every parameter"
        return replace(sweep, notices=(*sweep.notices, notice))
    gamma = np.diag((50 - ohms) / (50 + ohms))
    k = (50 + ohms) / np.sqrt(ohms)
    try:
        s = (sweep.s - gamma) @ np.linalg.inv(np.eye(len(k)) - gamma @ sweep.s) * k[:, None] / k
    except np.linalg.LinAlgError:
        raise VrcError(f"these values at {was} ohm have no equivalent at 50 ohm.") from None
    notice = f"the values were renormalised from {was} to 50 ohm"
    return replace(sweep, s=np.asarray(s, complex), notices=(*sweep.notices, notice))
