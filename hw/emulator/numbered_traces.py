"""The analysers whose traces have numbers: Keysight ENA, Copper Mountain and Anritsu."""

from typing import Any

from .analyser import EmulatedAnalyser
from .scpi import ScpiError, boolean, choice, number

MAX_TRACES = 16
_BITS = {"ASC": 0, "REAL": 64, "REAL32": 32}


class _NumberedTraces(EmulatedAnalyser):
    formats: tuple[str, ...] = ("ASCii", "REAL", "REAL32")

    def declare(self) -> None:
        self.defaults |= {"selected": 1, **{f"trace {t + 1}": "S11" for t in range(MAX_TRACES)}}
        self.values |= self.defaults
        self.setting("FORMat:DATA", "format", "ASC", choice(*self.formats))
        self.setting("CALCulate1:PARameter:COUNt", "traces", 1, number(1, MAX_TRACES, whole=True))
        self.on("CALCulate1:PARameter#:DEFine 1", self._define)
        self.on("CALCulate1:PARameter#:DEFine?", self.defined)
        self.on("CALCulate1:PARameter#:SELect", self._select)
        self.on("CALCulate1[:SELected]:DATA:SDATa?", self._selected_data)
        self.on("SENSe1:FREQuency:DATA?", lambda: self.array(self.frequency()))

    def change(self, name: str, value: Any) -> None:
        super().change(name, value)
        self.values["bits"] = _BITS[self.values["format"]]
        self.values["selected"] = min(self.values["selected"], self.values["traces"])

    def defined(self, trace: int) -> str:
        """The parameter of a trace that is on."""
        if not 1 <= trace <= self.values["traces"]:
            raise ScpiError(-114)
        return str(self.values[f"trace {trace}"])

    def _define(self, trace: int, parameter: str) -> None:
        self.defined(trace)
        self.values[f"trace {trace}"] = self.parameter(parameter)

    def _select(self, trace: int) -> None:
        self.defined(trace)
        self.values["selected"] = trace

    def _selected_data(self) -> bytes:
        return self.trace(self.defined(self.values["selected"]))


class KeysightEna(_NumberedTraces):
    """E5071C."""

    identity = "Agilent Technologies,E5071C,{},B.13.30"
    most_points = 20_001
    no_error = '+0,"No error"'
    length_digits = 6

    def declare(self) -> None:
        super().declare()
        self.offer_power()
        self.values["armed"] = self.defaults["armed"] = False
        sources = choice("INTernal", "EXTernal", "MANual", "BUS")
        self.setting("TRIGger[:SEQuence]:SOURce", "source", "INT", sources)
        self.setting("INITiate1:CONTinuous", "continuous", True, boolean)
        self.on("INITiate1[:IMMediate]", self._initiate)
        for header in ("TRIGger[:SEQuence]:SINGle", "TRIGger[:SEQuence][:IMMediate]", "*TRG"):
            self.on(header, self._bus_trigger)
        self.declare_extras()

    def declare_extras(self) -> None:
        """What the ENA and its Copper Mountain relatives do not share."""
        self.on("SENSe1:SWEep:TIME[:DATA]?", lambda: self.show(self.sweep_time()))

    def running(self) -> bool:
        return bool(self.values["continuous"] and self.values["source"] == "INT")

    def _initiate(self) -> None:
        if self.values["source"] == "INT":
            self.trigger()
        else:
            self.values["armed"] = True

    def _bus_trigger(self) -> None:
        if self.values["source"] != "BUS" or not (
            self.values["armed"] or self.values["continuous"]
        ):
            raise ScpiError(-221)
        self.values["armed"] = False
        self.trigger()


class CopperMountain(KeysightEna):
    """M5065. On a raw socket it has no binary transfer."""

    identity = "CMT,M5065,{},25.3.1/2"
    most_points = 200_001
    no_error = '0,"No error"'
    formats = ("ASCii",)

    def declare_extras(self) -> None:
        self.on("SENSe1:DATA:CORRdata? 1", lambda name: self.trace(self.parameter(name)))


class AnritsuShockLine(_NumberedTraces):
    """MS46522B. Even its ASCII arrays come in a block."""

    identity = "ANRITSU,MS46522B,{},V2023.9.1"
    most_points = 20_001
    no_error = "No Error"
    byte_order = "SWAP"
    length_digits = 9

    def declare(self) -> None:
        super().declare()
        self.setting("SENSe1:HOLD:FUNCtion", "hold", "CONT", choice("CONTinuous", "HOLD", "SINGle"))
        self.on("TRIGger[:SEQuence]:SINGle", self.trigger)
        self.on("CALCulate1:PARameter#:DATA:SDATa?", lambda t: self.trace(self.defined(t)))

    def running(self) -> bool:
        return bool(self.values["hold"] == "CONT")

    def change(self, name: str, value: Any) -> None:
        super().change(name, value)
        if (name, value) == ("hold", "SING"):
            self.trigger()

    def text(self, numbers: bytes) -> bytes:
        return self.block(numbers)


class AnritsuVectorStar(AnritsuShockLine):
    """MS4647B."""

    identity = "ANRITSU,MS4647B,{},V2023.9.1"
    most_points = 100_000
    greeting = b"100 Connection accepted "

    def declare(self) -> None:
        super().declare()
        for port in range(1, self.chamber.plan.ports + 1):
            self.values[f"power {port}"] = self.defaults[f"power {port}"] = -10.0
        self.on("SOURce1:POWer:PORT# 1", self._set_power)
        self.on("SOURce1:POWer:PORT#?", lambda port: self.show(self.values[self._power(port)]))
        self.on("SENSe1:SWEep:TIMe?", lambda: self.show(self.sweep_time()))
        self.on("SYSTem:POINt:MAXimum?", lambda: self.show(self.most_points))

    def _power(self, port: int) -> str:
        return f"power {self.port(str(port))}"

    def _set_power(self, port: int, level: str) -> None:
        self.values[self._power(port)] = number(-60, 20, "dBm")(level)
