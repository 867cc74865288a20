"""The driver of every SCPI analyser. It never resets, and restores all that it changed."""

import math
import re
from contextlib import suppress
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from vrc.core import units
from vrc.core.config import Hertz
from vrc.core.errors import VrcError
from vrc.core.notices import emit, note, warn
from vrc.core.plan import Plan
from vrc.core.types import Complexes, Floats
from vrc.hw.devices import Analyser
from vrc.hw.transport.link import Link

from . import calibration
from .base import DeviceOptions, Driver
from .dialects import DIALECTS
from .scpi import ScpiSettings, same
from .traces import NamedTraces, NumberedTraces

_GRID = {
    "SENS{c}:FREQ:STAR": "start frequency",
    "SENS{c}:FREQ:STOP": "stop frequency",
    "SENS{c}:SWE:POIN": "number of points",
}
_CORRECTION, _BANDWIDTH, _AVERAGING = "SENS{c}:CORR:STAT", "SENS{c}:BWID", "SENS{c}:AVER"
_SETTLING_CYCLES, _RETUNING_SECONDS = 1.5, 2e-4
"""The time for one point, where the analyser cannot say: cycles of the IF bandwidth, and more."""


class AnalyserOptions(DeviceOptions):
    """The keys of `[analyser]`."""

    channel: Annotated[int, Field(ge=1)] = 1
    ports: tuple[Annotated[int, Field(ge=1, le=9)], ...] | None = None
    if_bandwidth: Hertz | None = None
    power_dbm: float | None = None
    allow_uncorrected: bool = False
    noise_free: bool = False

    recorded = ("channel",)


class ScpiAnalyser(Driver[AnalyserOptions], Analyser):
    """An analyser of the family named, or of the one that its `*IDN?` shows.

    Traces are fetched one by one, by parameter, so no family's order of parameters matters.
    """

    table = AnalyserOptions

    def __init__(self, options: AnalyserOptions, link: Link, family: str = "auto") -> None:
        super().__init__(options, link)
        self.family, self.noise_free = family, options.noise_free
        self._scpi = ScpiSettings(link)
        self._traces: NamedTraces | NumberedTraces | None = None
        self._run_settings: dict[str, str] = {}
        """The settings at the start of the run, which are set again after a disturbance."""
        self._description: dict[str, Any] = {}
        self._sweep_seconds = 0.0  # allowed for a sweep, in addition to the time-out

    def open(self) -> None:
        self.identity = self.link.query("*IDN?", skip_to=",")
        self.identity = self.identity.removeprefix("100 Connection accepted").strip()
        if self.family == "auto":
            fits = [k for k, d in DIALECTS.items() if re.match(d.identity, self.identity, re.I)]
            if not fits:
                raise VrcError(
                    f"{self.link.address} says it is {self.identity!r:.80}, which vrc does not "
                    f"know. If it has the commands of one of {', '.join(DIALECTS)}, set that "
                    "as its driver."
                )
            self.family = fits[0]
        self._dialect = DIALECTS[self.family]
        self.link.write("*CLS")

    def grid(self) -> tuple[float, float, int]:
        """The start and stop in hertz, and the number of points, that it is set to now."""
        start, stop, points = (self.link.number(self._fill(header + "?")) for header in _GRID)
        return start, stop, round(points)

    def configure(self, plan: Plan) -> Floats:
        try:
            return self._configure(plan)
        except OSError as error:
            with suppress(OSError):
                if errors := self._scpi.errors_after_failure():
                    error = ConnectionError(f"{error}. It reported {errors}")
            raise error from None

    def describe(self) -> dict[str, Any]:
        return super().describe() | self._description

    def sweep(self) -> Complexes:
        scpi, n = self._scpi, len(self._ports)
        self.link.write(self._fill(self._dialect.trigger))
        if (done := self.link.query("*OPC?", self._sweep_seconds)).lstrip("+") != "1":
            raise self.link.garbled("*OPC?", done)
        # Asked before the data: an analyser that failed to sweep would give old data, or none.
        if errors := scpi.errors():
            scpi.verify("sweeping", errors)
        s = np.empty((self._points, n * n), np.complex64)
        for index, commands in enumerate(self._fetches):
            pairs = self.link.values(scpi.last_line(commands), 2 * self._points, self._binary)
            with np.errstate(all="ignore"):  # a changed byte order is found below
                s[:, index] = pairs.view(complex)
        scpi.verify("reading the sweep")
        return s.reshape(-1, n, n)

    def close(self) -> None:
        self._run_settings = {}
        try:
            if self._scpi.original:
                # This waits for an interrupted sweep, and reads a new connection's greeting.
                self.link.query("*OPC?", self._sweep_seconds)
                self.link.write("*CLS")
                self._scpi.restore()
                if self._traces:
                    self._traces.remove()
                self._scpi.original.clear()
                self._scpi.check_errors("restoring its settings")
        finally:
            super().close()

    def _configure(self, plan: Plan) -> Floats:
        dialect, scpi, channel = self._dialect, self._scpi, self.options.channel
        self._ports = self.options.ports or tuple(range(1, plan.ports + 1))
        if not len(set(self._ports)) == len(self._ports) == plan.ports:
            raise VrcError(f"ports must list {plan.ports} different ports, one for each antenna.")
        scpi.forget_watched()
        for header in (_CORRECTION, *_GRID):  # read first, as setting one can change the others
            scpi.read(self._fill(header))
        grid = (f"{plan.start:.15g}", f"{plan.stop:.15g}", str(plan.points))
        changed = [scpi.set(self._fill(h), value) for h, value in zip(_GRID, grid, strict=True)]
        self._set_source()
        modes = self._set_modes()
        kind = NamedTraces if dialect.catalogue else NumberedTraces
        self._traces = self._traces or kind(scpi, dialect, channel)
        traces = self._traces.provide([f"S{i}{j}" for i in self._ports for j in self._ports])
        scpi.check_errors("setting up")

        *_, points = (scpi.watch(name, self._fill(h + "?")) for h, name in _GRID.items())
        self._points = round(self.link.number_in(points, "SWE:POIN?"))
        for name, header, value in modes:
            scpi.watch_setting(name, header, value)
        self._traces.watch(traces)
        self._read_back(traces, any(changed))
        scpi.try_joining()
        self._fetches = [
            [self._fill(command, t=trace, p=parameter) for command in dialect.fetch]
            for parameter, trace in traces.items()
        ]
        queries = dialect.stimulus[:1] if scpi.replays_version_1 else dialect.stimulus
        return scpi.first_answered([self._fill(query) for query in queries], self._frequencies)

    def _frequencies(self, query: str) -> Floats:
        line = self._scpi.last_line([*self._fetches[0][:-1], query])
        return self.link.values(line, self._points, self._binary)

    def _set_source(self) -> None:
        """Set what the bench file asks for, or else what the run started with."""
        options, scpi = self.options, self._scpi
        wanted = {}
        if options.if_bandwidth is not None:
            wanted[self._fill(_BANDWIDTH)] = f"{options.if_bandwidth:.15g}"
        if options.power_dbm is not None:
            if not self._dialect.power:
                raise VrcError("set the power on the instrument, and remove power_dbm.")
            wanted |= dict.fromkeys(self._power_headers(), f"{options.power_dbm:g}")
        for header, value in (self._run_settings or wanted).items():
            scpi.set(header, value)
        correction = self._fill(_CORRECTION)
        if same(self._run_settings.get(correction, "0"), "1") and not same(
            scpi.read(correction), "1"
        ):
            raise VrcError(
                "its calibration is lost, probably by a reset or a power cut. Recall or repeat "
                "the calibration, with the same settings."
            )

    def _set_modes(self) -> list[tuple[str, str, str]]:
        """Set averaging, trigger and transfer format. Give each name, header and value."""
        dialect = self._dialect
        self._binary = dialect.binary_over in self.link.address.lower()
        formats = {dialect.binary[0]: dialect.binary[1] if self._binary else "ASC"}
        formats |= {"FORM:BORD": "SWAP"} if self._binary else {}
        groups = {
            "averaging": {_AVERAGING: "0"},
            "trigger mode": dialect.single,
            "data format": formats,
        }
        modes = [(name, self._fill(h), v) for name in groups for h, v in groups[name].items()]
        for name, header, value in modes:
            if self._scpi.set(header, value) and name == "averaging" and not self._run_settings:
                text = (
                    "The analyser's averaging is off for this run, as it would mix stirrer angles."
                )
                note("averaging-off", text)
        return modes

    def _read_back(self, traces: dict[str, str], grid_changed: bool) -> None:
        """Read the settings that affect the data, and watch them from now on."""
        dialect, scpi, first_time = self._dialect, self._scpi, not self._run_settings
        names = {self._fill(_BANDWIDTH): "IF bandwidth"}
        names |= dict.fromkeys(self._power_headers(), "power")
        kept = {header: scpi.watch(name, header + "?") for header, name in names.items()}
        bandwidth, *powers = (self.link.number_in(value, h) for h, value in kept.items())
        for header, name in (("SENS{c}:SWE:TYPE", "sweep type"), (dialect.output, "RF output")):
            if header and (value := scpi.watch_if_possible(name, self._fill(header + "?"))):
                kept[self._fill(header)] = value
        if same(kept.get(self._fill(dialect.output), "1"), "0"):
            raise VrcError("its RF output is off. Switch it on.")
        asked = self.options.if_bandwidth
        if first_time and asked is not None and not math.isclose(bandwidth, asked):
            note(
                "if-bandwidth-rounded",
                f"The analyser rounded the IF bandwidth to {units.show(bandwidth, 'Hz')}.",
                asked=asked,
                if_bandwidth=bandwidth,
            )
        per_port = self._points * (_SETTLING_CYCLES / max(bandwidth, 1.0) + _RETUNING_SECONDS)
        if dialect.sweep_time:
            per_port = self.link.number(self._fill(dialect.sweep_time))
        self._sweep_seconds = 2 * len(self._ports) * per_port
        correction = self._fill(_CORRECTION)
        kept[correction] = scpi.watch("correction", correction + "?")
        self._description = {
            "ports": list(self._ports),
            "if_bandwidth_hz": bandwidth,
            "power_dbm": powers[0] if powers else None,
            **({"port_powers_dbm": powers} if len(powers) > 1 else {}),
            **self._check_calibration(traces, same(kept[correction], "1"), grid_changed),
        }
        for header, value in kept.items():
            scpi.original.setdefault(header, value)
        self._run_settings = self._run_settings or kept

    def _check_calibration(self, traces: dict[str, str], on: bool, moved: bool) -> dict[str, Any]:
        found = {p: self._calibration_of(p, trace) for p, trace in traces.items()} if on else {}
        raw = [p for p in traces if not on or found[p].off]
        if raw and not self.options.allow_uncorrected:
            cause = f"its calibration does not cover {', '.join(raw)}"
            if not on:
                was_on = same(self._scpi.original[self._fill(_CORRECTION)], "1")
                cause = (
                    "its calibration does not cover the plan" if was_on else "its correction is off"
                )
            raise VrcError(
                f"{cause}. Calibrate all the ports of channel {self.options.channel} over the "
                "plan's frequencies, or set allow_uncorrected = true in the bench file."
            )
        if not self._run_settings and raw:
            text = f"{', '.join(raw)}: measured without correction, so the efficiency is wrong."
            warn("uncorrected", text, parameters=raw)
        elif not self._run_settings:
            for notice in calibration.review(found, self._dialect, moved):
                emit(notice)
        labels = {p: "off" if p in raw else str(found[p]) for p in traces}
        return {"corrected": not raw, "calibration": labels}

    def _calibration_of(self, parameter: str, trace: str) -> calibration.TraceCalibration:
        def ask(question: tuple[str, ...]) -> str | None:
            commands = [self._fill(command, t=trace) for command in question]
            name = f"calibration of {parameter}"
            reply = self._scpi.watch_if_possible(name, *commands) if commands else None
            return reply and reply.strip("'\" ")

        found = calibration.TraceCalibration(None, ask(self._dialect.calibration_state))
        if found.off:  # an analyser with no calibration refuses to give its type
            return found
        return calibration.TraceCalibration(ask(self._dialect.calibration_type), found.state)

    def _power_headers(self) -> list[str]:
        headers = (self._fill(self._dialect.power, port=port) for port in self._ports)
        return list(dict.fromkeys(filter(None, headers)))

    def _fill(self, command: str, **fields: object) -> str:
        return command.format(c=self.options.channel, **fields)
