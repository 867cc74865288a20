"""What all emulated analysers share: a channel, its calibration, sweeps and their transfer."""

import re
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.types import Array, Complexes, Floats

from .chamber import EmulatedChamber
from .instrument import Clock, Events
from .scpi import Scpi, ScpiError, boolean, choice, number

LOWEST_HZ, HIGHEST_HZ = 9e3, 1.1e11
RAW_TRACKING = 0.7 - 0.3j
"""The factor by which a trace is wrong when it is not corrected."""
RF_OFF_LEVEL = 1e-5
"""The factor on every trace while the source is off."""


class EmulatedAnalyser(Scpi):
    """An analyser with one channel, calibrated on the plan's grid and sweeping continuously."""

    own_faults = ("error",)
    identity: str
    """The reply to `*IDN?`, with `{}` for the serial number."""
    most_points: int
    byte_order = "NORM"
    continuous: tuple[str, Any]
    """The setting, with its value, that lets it sweep continuously."""
    length_digits = 0
    """How many digits a block's length has; 0 for as many as it needs."""
    selects_late = False
    """Whether a trace is selected only at the end of the line, as R&S's manuals allow."""

    def __init__(self, clock: Clock, chamber: EmulatedChamber) -> None:
        super().__init__(clock)
        self.chamber, plan = chamber, chamber.plan
        if plan.points > self.most_points or not LOWEST_HZ <= plan.start < plan.stop <= HIGHEST_HZ:
            raise VrcError(
                f"This analyser takes at most {self.most_points:,} points between 9 kHz and "
                "110 GHz. Change the plan, or choose another analyser."
            )
        self._held: Complexes | None = None
        self._sweeps, self._sweep_fault = 0, ""
        self._late: list[Callable[[], None]] = []
        self.on_trigger: Callable[[int], None] = self.before_sweep
        """Called with the number of each triggered sweep, before that sweep is taken."""
        hertz = number(LOWEST_HZ, HIGHEST_HZ, "Hz")
        self.on("*IDN?", lambda: self.identity.format(chamber.serial))
        self.on("*RST", self.reset)
        self.on("SYSTem:PRESet", self.reset)
        self.on("ABORt", lambda: None)
        self.setting("[SENSe1]:FREQuency:STARt", "start", plan.start, hertz)
        self.setting("[SENSe1]:FREQuency:STOP", "stop", plan.stop, hertz)
        self.on("[SENSe1]:FREQuency:CENTer?", lambda: self.show(self._middle()[0]))
        self.on("[SENSe1]:FREQuency:SPAN?", lambda: self.show(self._middle()[1]))
        self.on("[SENSe1]:FREQuency:CENTer 1", lambda f: self._centre(hertz(f), self._middle()[1]))
        self.on("[SENSe1]:FREQuency:SPAN 1", lambda f: self._centre(self._middle()[0], hertz(f)))
        points = number(2, self.most_points, whole=True)
        self.setting("[SENSe1]:SWEep:POINts", "points", plan.points, points)
        self.setting("[SENSe1]:SWEep:TYPE", "type", "LIN", choice("LINear", "LOGarithmic"))
        for word in ("BWIDth", "BANDwidth"):
            self.setting(f"[SENSe1]:{word}[:RESolution]", "bandwidth", 1e4, number(1, 1e6, "Hz"))
        self.setting("[SENSe1]:CORRection[:STATe]", "corrected", True, boolean)
        self.setting("[SENSe1]:AVERage[:STATe]", "averaging", False, boolean)
        self.setting("[SENSe1]:AVERage:COUNt", "averages", 1, number(1, 65536, whole=True))
        self.setting("FORMat:BORDer", "order", self.byte_order, choice("NORMal", "SWAPped"))
        self.values["bits"] = self.defaults["bits"] = 0  # ASCII
        self.values["output"] = self.defaults["output"] = True
        # The calibration in memory is "full", "response", "one-port" or "none".
        self.values["calibration"] = self.defaults["calibration"] = "full"
        self.declare()

    @abstractmethod
    def declare(self) -> None:
        """Declare the family's own commands."""

    @abstractmethod
    def running(self) -> bool:
        """Whether it sweeps by itself, so that its data follow the chamber."""

    def table(self) -> dict[str, Any]:
        return {"noise_free": True} if self.chamber.noise_free else {}

    def answer(self, line: str) -> bytes | None:
        reply = super().answer(line)
        while self._late:
            self._late.pop(0)()
        return reply

    def select(self, trace: int | str) -> None:
        """Make a trace the one that later commands are about."""
        selection = partial(self.values.__setitem__, "selected", trace)
        if self.selects_late:
            self._late.append(selection)
        else:
            selection()

    @abstractmethod
    def redefine_traces(self) -> None:
        """Let a trace measure another parameter, as a person at the front panel can."""

    def events(self) -> Events:
        values, change = self.values, self.change
        events: Events = {
            "start": lambda: change("start", values["start"] + self._middle()[1] / 10),
            "points": lambda: change("points", values["points"] // 2 + 2),
            "logarithmic": lambda: change("type", "LOG"),
            "bandwidth": lambda: change("bandwidth", values["bandwidth"] / 2),
            "averaging": lambda: change("averaging", True),
            "continuous": lambda: values.update([self.continuous]),
            "byte-order": lambda: change("order", "NORM" if values["order"] == "SWAP" else "SWAP"),
            "trace": self.redefine_traces,
            "correction": lambda: change("corrected", False),
            "calibration": lambda: change("calibration", "response"),
            "reset": self.reset,
        }
        for kind in ("trigger", "abort", "zeros"):
            events[kind] = partial(setattr, self, "_sweep_fault", kind)
        if power := next((name for name in reversed(values) if name.startswith("power")), None):
            events["power"] = lambda: change(power, values[power] - 1)
        if "power" in values:
            events["rf-off"] = lambda: change("output", False)
        return events

    def reset(self) -> None:
        """Go back to the defaults. As on a real one, that loses the calibration."""
        self.values.update(self.defaults, points=201, corrected=False, calibration="none")
        self._held = None

    def change(self, name: str, value: Any) -> None:
        values, was_running, grid = self.values, self.running(), self.grid()
        if name == "corrected" and value and not self._covered():
            raise ScpiError(-221)
        values[name] = value
        if values["start"] >= values["stop"]:  # the other edge moves too
            values.update({"stop": value + 1} if name == "start" else {"start": value - 1})
        values["corrected"] &= self._covered()
        if self.grid() != grid or (was_running and not self.running()):
            self._held = None

    def grid(self) -> tuple[float, float, int]:
        """Start, stop and points."""
        return self.values["start"], self.values["stop"], self.values["points"]

    def frequency(self) -> Floats:
        """The stimulus, in hertz."""
        return (np.linspace if self.values["type"] == "LIN" else np.geomspace)(*self.grid())

    def correction(self, parameter: str) -> str:
        """The kind of calibration that corrects a parameter, or "none"."""
        kind = str(self.values["calibration"])
        transmission = parameter[1] != parameter[2]
        applied = self.values["corrected"] and not (kind == "one-port" and transmission)
        return kind if applied else "none"

    def interpolated(self) -> bool:
        """Whether the sweep has other frequencies than the calibration."""
        plan = self.chamber.plan
        start, stop, points = self.grid()
        same = abs(start - plan.start) < 1 and abs(stop - plan.stop) < 1 and points == plan.points
        return not (same and self.values["type"] == "LIN")

    def sweep_time(self) -> float:
        """The seconds for one driven port."""
        return float(self.values["points"] * (1.1 / self.values["bandwidth"] + 1e-5))

    def trigger(self) -> None:
        """Take one sweep and hold it."""
        self._sweeps += 1
        self.on_trigger(self._sweeps)
        fault, self._sweep_fault = self._sweep_fault, ""
        if fault == "trigger":
            return
        old, self._held = self._held, self._measure()
        if fault == "zeros":
            self._held = None
        elif fault == "abort":  # the second half still shows the previous sweep
            half = len(self._held) // 2
            self._held[half:] = 0 if old is None else old[half:]
        self.clock.wait(self.chamber.plan.ports * self.sweep_time())

    def data(self) -> Complexes:
        """S[frequency, port, port] for a transfer: the last sweep, or zeros before the first."""
        if self.operate():
            self.report(-240, "Source unlevelled")
        if self.running():
            self._held = self._measure()
        ports = self.chamber.plan.ports
        empty = (self.values["points"], ports, ports)
        return np.zeros(empty, complex) if self._held is None else self._held

    def trace(self, parameter: str) -> bytes:
        """One parameter as re,im pairs."""
        return self.array(self.column(parameter))

    def column(self, parameter: str) -> Complexes:
        """One parameter of the sweep, for a transfer."""
        return self.data()[:, int(parameter[1]) - 1, int(parameter[2]) - 1]

    def array(self, values: Array) -> bytes:
        """Real numbers, or complex ones as pairs, in the format that is set."""
        flat = np.ascontiguousarray(values).ravel().view(float)
        if not (bits := self.values["bits"]):
            return self.text(("%+.12E," * len(flat) % tuple(flat.tolist()))[:-1].encode())
        order = "<" if self.values["order"] == "SWAP" else ">"
        return self.block(flat.astype(f"{order}f{bits // 8}").tobytes())

    def text(self, numbers: bytes) -> bytes:
        """How an ASCII array is wrapped."""
        return numbers

    def block(self, payload: bytes) -> bytes:
        """An IEEE 488.2 block of definite length."""
        length = str(len(payload)).zfill(self.length_digits)
        return f"#{len(length)}{length}".encode() + payload

    def port(self, text: str) -> int:
        """Parse a port's number."""
        return int(number(1, self.chamber.plan.ports, whole=True)(text))

    def parameter(self, text: str) -> str:
        """Parse a name such as `S21`."""
        if not re.fullmatch(r"S[0-9]{2}", text, re.I):
            raise ScpiError(-224)
        return f"S{self.port(text[1])}{self.port(text[2])}"

    def offer_power(self) -> None:
        """Declare the source's power and its switch, as all makers except Anritsu have them."""
        self.setting("OUTPut1[:STATe]", "output", True, boolean)
        header = "SOURce1:POWer[:LEVel][:IMMediate][:AMPLitude]"
        self.setting(header, "power", -10.0, number(-60, 20, "dBm"))

    def _measure(self) -> Complexes:
        s = self.chamber.sweep(*self.grid())
        if self.values["calibration"] != "full" or not self.values["corrected"]:
            ports = range(1, s.shape[1] + 1)
            raw = [[self.correction(f"S{i}{j}") == "none" for j in ports] for i in ports]
            s = s * np.where(raw, RAW_TRACKING, 1)
        return s if self.values["output"] else s * RF_OFF_LEVEL

    def _covered(self) -> bool:
        """Whether there is a calibration, and the sweep lies inside its band."""
        plan = self.chamber.plan
        if self.values["calibration"] == "none":
            return False
        return bool(plan.start - 1 <= self.values["start"] and self.values["stop"] <= plan.stop + 1)

    def _middle(self) -> tuple[float, float]:
        start, stop, _ = self.grid()
        return (start + stop) / 2, stop - start

    def _centre(self, centre: float, span: float) -> None:
        self.change("start", max(centre - span / 2, LOWEST_HZ))
        self.change("stop", min(centre + span / 2, HIGHEST_HZ))
