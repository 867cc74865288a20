"""The driver of every SCPI analyser. It never resets, and puts back all that it changed."""

import math
import re
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from vrc.core import units
from vrc.core.config import Hertz
from vrc.core.errors import VrcError
from vrc.core.notices import note, warn
from vrc.core.plan import Plan
from vrc.core.types import Complexes, Floats
from vrc.hw.devices import Analyser
from vrc.hw.link import Link

from .base import DeviceOptions, Driver
from .dialects import DIALECTS

_GRID = ("SENS{c}:FREQ:STAR", "SENS{c}:FREQ:STOP", "SENS{c}:SWE:POIN")
_CORRECTION = "SENS{c}:CORR:STAT"
_SELECTED = "CALC{c}:PAR:SEL"
_NO_ERROR = re.compile(r"[-+]?0\s*(,|$)|.?no error", re.I)
_LABELS = {"CAI": "interpolated", "CA?": "doubtful"}


class AnalyserOptions(DeviceOptions):
    """The keys of `[analyser]`."""

    channel: Annotated[int, Field(ge=1)] = 1
    ports: tuple[Annotated[int, Field(ge=1, le=9)], ...] | None = None
    if_bandwidth: Hertz | None = None
    power_dbm: float | None = None
    allow_uncorrected: bool = False

    recorded = ("channel",)


class ScpiAnalyser(Driver[AnalyserOptions], Analyser):
    """An analyser of the family named, or of the one that its `*IDN?` shows.

    Traces are fetched one by one, by parameter, so no family's order of parameters matters.
    """

    table = AnalyserOptions

    def __init__(self, options: AnalyserOptions, link: Link, family: str = "auto") -> None:
        super().__init__(options, link)
        self._family = family
        self._found: dict[str, str] = {}
        self._named_traces: list[str] = []
        self._settings: dict[str, Any] = {}
        self._patience = 0.0  # the seconds allowed for a sweep, on top of the time-out

    def open(self) -> None:
        self.identity = self.link.query("*IDN?", skip_to=",")
        self.identity = self.identity.removeprefix("100 Connection accepted").strip()
        if self._family == "auto":
            fits = [k for k, d in DIALECTS.items() if re.match(d.identity, self.identity, re.I)]
            if not fits:
                raise VrcError(
                    f"{self.link.address} says it is {self.identity!r:.80}, which vrc does not "
                    f"know. If it speaks as one of {', '.join(DIALECTS)} does, set that as driver."
                )
            self._family = fits[0]
        self._dialect = DIALECTS[self._family]
        self.link.write("*CLS")

    def configure(self, plan: Plan) -> Floats:
        try:
            return self._configure(plan)
        except OSError as error:
            # An analyser does not answer a query that it refuses. Its error queue says why.
            with suppress(OSError):
                self.link.query("*IDN?", skip_to=",")  # takes a new connection's greeting
                if errors := self._errors():
                    error = ConnectionError(f"{error}. It reported {errors}")
            raise error from None

    def _configure(self, plan: Plan) -> Floats:
        dialect = self._dialect
        self._ports = self.options.ports or tuple(range(1, plan.ports + 1))
        if not len(set(self._ports)) == len(self._ports) == plan.ports:
            raise VrcError(f"ports must list {plan.ports} different ports, one for each antenna.")
        self._points = plan.points
        for header in (_CORRECTION, *_GRID):  # noted first, as setting one can change the others
            self._note(header)
        grid = (f"{plan.start:.15g}", f"{plan.stop:.15g}", str(plan.points))
        changed = [self._set(header, value) for header, value in zip(_GRID, grid, strict=True)]
        self._set_source()
        if self._set("SENS{c}:AVER", "0"):
            note(
                "averaging-off",
                "The analyser's averaging is off for this run, as it would mix stirrer angles.",
            )
        for header, value in dialect.single.items():
            self._set(header, value)
        self._binary = dialect.binary_over in self.link.address.lower()
        self._set(dialect.binary[0], dialect.binary[1] if self._binary else "ASC")
        if self._binary:
            self._set("FORM:BORD", "SWAP")
        parameters = [f"S{i}{j}" for i in self._ports for j in self._ports]
        self._traces = (self._name if dialect.catalogue else self._number)(parameters)
        try:
            self._check_errors("setting up")
        except VrcError:
            if self._named_traces:  # a trace that was refused cannot be deleted
                present = {name.upper() for name in self._catalogue()}
                self._named_traces = [t for t in self._named_traces if t.upper() in present]
            raise
        self._read_back(any(changed))
        self._points = round(self._ask("SENS{c}:SWE:POIN?"))
        self._select(self._traces[0])
        return self.link.values(self._fill(dialect.stimulus), self._points, self._binary)

    def describe(self) -> dict[str, Any]:
        return super().describe() | self._settings

    def sweep(self) -> Complexes:
        self.link.write(self._fill(self._dialect.trigger))
        n = len(self._ports)
        if (done := self.link.query("*OPC?", self._patience)).lstrip("+") != "1":
            raise self.link.garbled("*OPC?", done)
        # Asked before the data: an analyser that failed to sweep would give old data, or none.
        self._check_errors("sweeping")
        s = np.empty((self._points, n * n), np.complex64)
        for column, trace in enumerate(self._traces):
            self._select(trace)
            query = self._fill(self._dialect.fetch[-1], t=trace)
            s[:, column] = self.link.values(query, 2 * self._points, self._binary).view(complex)
        self._check_errors("reading the sweep")
        return s.reshape(-1, n, n)

    def close(self) -> None:
        try:
            if self._found:
                # Waits out an interrupted sweep, and takes a new connection's greeting.
                self.link.query("*OPC?", self._patience)
                for header, value in reversed(self._found.items()):
                    self._set(header, value)
                while self._named_traces:
                    self.link.write(self._fill("CALC{c}:PAR:DEL '{t}'", t=self._named_traces.pop()))
                self._found.clear()
                self._check_errors("restoring its settings")
        finally:
            super().close()

    def _set_source(self) -> None:
        if self.options.if_bandwidth is not None:
            self._set("SENS{c}:BWID", f"{self.options.if_bandwidth:.15g}")
        if self.options.power_dbm is not None:
            if not self._dialect.power:
                raise VrcError("set the power on the instrument, and remove power_dbm.")
            for header in dict.fromkeys(
                self._fill(self._dialect.power, port=p) for p in self._ports
            ):
                self._set(header, f"{self.options.power_dbm:g}")

    def _name(self, parameters: list[str]) -> list[str]:
        """Make a named trace of our own for each parameter, unless a killed run left it."""
        listed = self._catalogue()
        present = {name.upper() for name in listed}
        self._named_traces = [f"vrc{self.options.channel}_{p}" for p in parameters]
        if theirs := present - {name.upper() for name in self._named_traces}:
            # The user's other scripts may rely on a selected trace.
            selected = self.link.query(self._fill(_SELECTED + "?"))
            if selected.strip("'\"").upper() not in theirs:
                selected = next(f"'{name}'" for name in listed if name.upper() in theirs)
            self._found.setdefault(self._fill(_SELECTED), selected)
        for name, parameter in zip(self._named_traces, parameters, strict=True):
            if name.upper() not in present:
                self.link.write(self._fill(self._dialect.define, t=name, p=parameter))
        return list(self._named_traces)

    def _catalogue(self) -> list[str]:
        """The names of the channel's traces, from a reply such as `'Trc1,S21,Trc2,S11'`."""
        return self.link.query(self._fill(self._dialect.catalogue)).strip("'\"").split(",")[:-1:2]

    def _number(self, parameters: list[str]) -> list[str]:
        """Find a numbered trace for each parameter, adding the missing ones after the user's."""
        count = round(self._ask("CALC{c}:PAR:COUN?"))
        queries = (self._fill("CALC{c}:PAR{t}:DEF?", t=t + 1) for t in range(count))
        shown = [self.link.query(query).strip("'\"").upper() for query in queries]
        if missing := [p for p in parameters if p not in shown]:
            self._set("CALC{c}:PAR:COUN", str(count + len(missing)))
            for number, parameter in enumerate(missing, count + 1):
                self.link.write(self._fill("CALC{c}:PAR{t}:DEF {p}", t=number, p=parameter))
        return [str((shown + missing).index(p) + 1) for p in parameters]

    def _read_back(self, grid_changed: bool) -> None:
        dialect = self._dialect
        bandwidth, asked = self._ask("SENS{c}:BWID?"), self.options.if_bandwidth
        if asked is not None and not math.isclose(bandwidth, asked):
            note(
                "if-bandwidth-rounded",
                f"The analyser rounded the IF bandwidth to {units.show(bandwidth, 'Hz')}.",
            )
        power = self._ask(dialect.power + "?", port=self._ports[0]) if dialect.power else None
        # Where the analyser cannot say: a filter's settling and some retuning at each point.
        guess = self._points * (1.5 / max(bandwidth, 1.0) + 2e-4)
        per_port = self._ask(dialect.sweep_time) if dialect.sweep_time else guess
        self._patience = 2 * len(self._ports) * per_port
        self._settings = {
            "ports": list(self._ports),
            "if_bandwidth_hz": bandwidth,
            "power_dbm": power,
            "corrected": self._check_correction(grid_changed),
        }

    def _check_correction(self, grid_changed: bool) -> bool:
        corrected = _same(self.link.query(self._fill(_CORRECTION + "?")), "1")
        if not corrected and not self.options.allow_uncorrected:
            was_on = _same(self._found[self._fill(_CORRECTION)], "1")
            raise VrcError(
                ("its calibration does not cover the plan" if was_on else "its correction is off")
                + f". Calibrate channel {self.options.channel} over the plan's frequencies, "
                "or set allow_uncorrected = true."
            )
        doubt = "probably interpolated" if grid_changed else ""
        if corrected and self._dialect.correction_label:
            label = self.link.query(self._fill(self._dialect.correction_label))
            doubt = _LABELS.get(label.strip("'\"").upper(), "")
        if corrected and doubt:
            warn(
                "calibration-doubtful",
                f"The analyser's calibration is {doubt}. Calibrate with the plan's settings.",
            )
        return corrected

    def _check_errors(self, doing: str) -> None:
        if errors := self._errors():
            raise VrcError(f"{self.link.address} reported while {doing}: {errors}.")

    def _errors(self) -> str:
        errors: list[str] = []
        while len(errors) < 100 and not _NO_ERROR.match(reply := self.link.query("SYST:ERR?")):
            errors.append(reply)
        return "; ".join(errors)[:300]

    def _select(self, trace: str) -> None:
        for command in self._dialect.fetch[:-1]:
            self.link.write(self._fill(command, t=trace))

    def _note(self, header: str) -> str:
        """Read a setting, and remember its first value for `close`."""
        value = self.link.query(self._fill(header + "?"))
        self._found.setdefault(self._fill(header), value)
        return value

    def _set(self, header: str, value: str) -> bool:
        """Write a setting only if it differs, as a write can void the calibration."""
        if differs := not _same(self._note(header), value):
            self.link.write(f"{self._fill(header)} {value}")
        return differs

    def _ask(self, query: str, **fields: object) -> float:
        return self.link.number(self._fill(query, **fields))

    def _fill(self, command: str, **fields: object) -> str:
        return command.format(c=self.options.channel, **fields)


def _same(reply: str, value: str) -> bool:
    """Whether two spellings are one setting: `+1.0E+003` and `1000`, `ON` and `1`."""
    a, b = ({"ON": "1", "OFF": "0"}.get(text.upper(), text.upper()) for text in (reply, value))
    try:
        return math.isclose(float(a), float(b), rel_tol=1e-11)
    except ValueError:
        return a.replace("+", "") == b.replace("+", "")
