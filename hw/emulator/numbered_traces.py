"""The analysers whose traces have numbers: Keysight ENA, Copper Mountain and Anritsu."""

from typing import Any

import numpy as np

from vrc.core.types import Complexes

from .analyser import EmulatedAnalyser
from .formats import FORMATS, parse_format
from .scpi import ScpiError, boolean, choice, number

MAX_TRACES = 16
ENA_CHANNELS = 4
_BITS = {"ASC": 0, "REAL": 64, "REAL32": 32}


class _NumberedTraces(EmulatedAnalyser):
    formats: tuple[str, ...] = ("ASCii", "REAL", "REAL32")
    most_traces = MAX_TRACES
    """Some models, such as the E5062A, have only four."""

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
        if name == "traces" and value > self.most_traces:
            raise ScpiError(-222)
        super().change(name, value)
        self.values["bits"] = _BITS[self.values["format"]]
        self.values["selected"] = min(self.values["selected"], self.values["traces"])

    def defined(self, trace: int) -> str:
        """The parameter of a trace that is on."""
        if not 1 <= trace <= self.values["traces"]:
            raise ScpiError(-114)
        return str(self.values[f"trace {trace}"])

    def redefine_traces(self) -> None:
        self.values[f"trace {self.values['traces']}"] = "S11"

    def processed(self, trace: int) -> Complexes:
        """The data of a trace, for a transfer."""
        return self.column(self.defined(trace))

    def _define(self, trace: int, parameter: str) -> None:
        self.defined(trace)
        self.values[f"trace {trace}"] = self.parameter(parameter)

    def _select(self, trace: int) -> None:
        self.defined(trace)
        self.select(trace)

    def _selected_data(self) -> bytes:
        return self.array(self.processed(self.values["selected"]))


class KeysightEna(_NumberedTraces):
    """E5071C."""

    identity = "Agilent Technologies,E5071C,{},B.13.30"
    most_points = 20_001
    no_error = '+0,"No error"'
    length_digits = 6
    continuous = ("source", "INT")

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
        self._displays: dict[int, str] = {}
        selected = "CALCulate1[:SELected]"
        self.on(f"{selected}:FORMat 1", lambda f: self.set_display(self.values["selected"], f))
        self.on(f"{selected}:FORMat?", lambda: self._display(self.values["selected"]))
        self.on(f"{selected}:DATA:FDATa?", lambda: self.formatted(self.values["selected"]))
        self.on("SENSe1:CORRection:TYPE#?", self._calibration_type)
        self.declare_extras()

    def declare_extras(self) -> None:
        """What the ENA and its Copper Mountain relatives do not share."""
        self.on("SENSe1:SWEep:TIME[:DATA]?", lambda: self.show(self.sweep_time()))
        # Clients ask these of every channel when they connect. The other channels are idle.
        self.on("CALCulate#:PARameter:COUNt?", lambda c: self._by_channel(c, self.values["traces"]))
        self.on("SOURce#:POWer:ATTenuation[:DATA]?", lambda c: self._by_channel(c, 0, idle=0))

    def set_display(self, trace: int, name: str) -> None:
        """Set the display format of a trace."""
        self.defined(trace)
        self._displays[trace] = parse_format(name)

    def formatted(self, trace: int) -> bytes:
        """A trace in its display format. A real value is followed by a zero."""
        return self.array(FORMATS[self._display(trace)](self.processed(trace)).astype(complex))

    def running(self) -> bool:
        return bool(self.values["continuous"] and self.values["source"] == "INT")

    def _display(self, trace: int) -> str:
        return self._displays.get(trace, "MLOG")

    def _by_channel(self, channel: int, first: int, idle: int = 1) -> str:
        if not 1 <= channel <= ENA_CHANNELS:
            raise ScpiError(-114)
        return self.show(first if channel == 1 else idle)

    def _calibration_type(self, trace: int) -> str:
        parameter, ports = self.defined(trace), self.chamber.plan.ports
        types = {
            "full": f"SOLT{ports},{','.join(map(str, range(1, ports + 1)))}",
            "one-port": f"SOLT1,{parameter[1]},0",
            "response": f"RESPT,{parameter[1]},{parameter[2]}",
        }
        return types.get(self.correction(parameter), "NONE,0,0")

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
        self.on("CALCulate1:TRACe#:FORMat 1", self.set_display)
        self.on("CALCulate1:TRACe#:DATA:FDATa?", self.formatted)
        self.on("CALCulate1:TRACe#:DATA:SDATa?", lambda trace: self.array(self.processed(trace)))
        self.setting("CALCulate1[:SELected]:FILTer[:GATE]:TIME:STATe", "gate", False, boolean)
        units = choice("METer", "FEET", "INCH")
        self.setting("CALCulate1[:SELected]:CORRection:EDELay:DISTance:UNIT", "unit", "MET", units)

    def processed(self, trace: int) -> Complexes:
        """A trace includes the user's time gate, which here passes the first quarter of the delays.

        `SENS:DATA:CORR?` gives the data before the gate.
        """
        z = super().processed(trace)
        if self.values["gate"]:
            return np.fft.fft(np.fft.ifft(z)[: len(z) // 4 + 1], len(z))
        return z


class AnritsuShockLine(_NumberedTraces):
    """MS46522B. Even its ASCII arrays come in a block."""

    identity = "ANRITSU,MS46522B,{},V2023.9.1"
    most_points = 20_001
    no_error = "No Error"
    byte_order = "SWAP"
    length_digits = 9
    continuous = ("hold", "CONT")

    def declare(self) -> None:
        super().declare()
        self.setting("SENSe1:HOLD:FUNCtion", "hold", "CONT", choice("CONTinuous", "HOLD", "SINGle"))
        self.on("TRIGger[:SEQuence]:SINGle", self.trigger)
        self.on("CALCulate1:PARameter#:DATA:SDATa?", lambda t: self.trace(self.defined(t)))
        self.on("SENSe1:CORRection:COLLect:TYPe?", self._calibration_type)

    def _calibration_type(self) -> str:
        full = f"FULL{self.chamber.plan.ports}"
        types = {"full": full, "one-port": "FULLB", "response": "TFRB"}
        return types.get(self.values["calibration"], "NONE")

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
