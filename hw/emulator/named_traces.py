"""The analysers whose traces have names: Rohde & Schwarz ZNB and Keysight PNA."""

from itertools import product
from typing import Any

import numpy as np

from .analyser import EmulatedAnalyser
from .formats import FORMATS, parse_format
from .scpi import ScpiError, boolean, choice, number

MAX_TRACES = 200


class _NamedTraces(EmulatedAnalyser):
    quote: str
    first_trace: str

    def declare(self) -> None:
        self._first_traces()
        self.offer_power()
        self.on("FORMat[:DATA] 2", self._set_format, optional=1)
        self.on("FORMat[:DATA]?", self._format)
        self.on("[SENSe1]:SWEep:TIME?", lambda: self.show(self.sweep_time()))
        self.on("[SENSe1]:SWEep:TIME 1", self._set_sweep_time)
        self.on("CALCulate1:PARameter:SELect 2", self._select, optional=1)
        self.on("CALCulate1:PARameter:SELect?", lambda: self.quoted(self._selected))
        self.on("CALCulate1:PARameter:DELete 1", self._delete)
        self.on("CALCulate1:PARameter:DELete:ALL", lambda: self._traces.clear())
        self.on("CALCulate1:PARameter:CATalog?", self.catalogue)
        self.on("CALCulate1:DATA? 1", self._data)
        self.on("CALCulate1:FORMat 1", self._set_display)
        self.on("CALCulate1:FORMat?", self._display)
        self.on("DISPlay:WINDow1:TRACe#:FEED 1", self._feed)
        self.setting("DISPlay:WINDow1[:STATe]", "window", True, boolean)

    def reset(self) -> None:
        super().reset()
        self._first_traces()

    def redefine_traces(self) -> None:
        self._traces[list(self._traces)[-1]] = "S11"

    def quoted(self, text: str) -> str:
        return self.quote + text + self.quote

    def catalogue(self) -> str:
        return self.quoted(",".join(f"{name},{p}" for name, p in self._traces.items()))

    def define(self, name: str, parameter: str) -> None:
        if len(self._traces) >= MAX_TRACES:
            raise ScpiError(-225)
        self._traces[name] = self.parameter(parameter)

    def selected(self) -> str:
        """The parameter of the selected trace."""
        return self._traces[self._known(self._selected)]

    @property
    def _selected(self) -> str:
        return str(self.values["selected"])

    def _first_traces(self) -> None:
        self._traces, self.values["selected"] = {self.first_trace: "S11"}, self.first_trace
        self._shown = {1: self.first_trace}
        self._displays: dict[str, str] = {}

    def _known(self, name: str) -> str:
        if name not in self._traces:
            raise ScpiError(-224)
        return name

    def _select(self, name: str, _fast: str = "") -> None:
        self.select(self._known(name))

    def _delete(self, name: str) -> None:
        del self._traces[self._known(name)]

    def _feed(self, slot: int, name: str) -> None:
        self._shown[slot] = self._known(name)

    def _data(self, kind: str) -> bytes:
        if choice("SDATa", "FDATa")(kind) == "SDAT":
            return self.trace(self.selected())
        return self.array(FORMATS[self._display()](self.column(self.selected())))

    def _set_display(self, name: str) -> None:
        self._displays[self._known(self._selected)] = parse_format(name)

    def _display(self) -> str:
        return self._displays.get(self._known(self._selected), "MLOG")

    def _set_format(self, kind: str, bits: str = "32") -> None:
        real = choice("ASCii", "REAL")(kind) == "REAL"
        self.values["bits"] = int(choice("32", "64")(bits)) if real else 0

    def _format(self) -> str:
        return f"{'REAL' if self.values['bits'] else 'ASC'},{self.show(self.values['bits'])}"

    def _set_sweep_time(self, seconds: str) -> None:
        number(0, 86400, "s")(seconds)  # checked, but it always sweeps as fast as it can


class RohdeSchwarz(_NamedTraces):
    """ZNB."""

    identity = "Rohde-Schwarz,ZNB8-4Port,{},2.86"
    most_points = 100_001
    byte_order = "SWAP"
    continuous = ("continuous", True)
    quote, first_trace = "'", "Trc1"
    calibration_method = "TOSM"

    def declare(self) -> None:
        super().declare()
        ports = self.chamber.plan.ports
        self.values["group"] = self.defaults["group"] = ()
        self.setting("INSTrument:NSELect", "channel", 1, number(1, 1, whole=True))
        self.setting("INITiate1:CONTinuous", "continuous", True, boolean)
        self.setting("[SENSe1]:SWEep:COUNt", "count", 1, number(1, 100_000, whole=True))
        self.on("INSTrument:PORT:COUNt?", lambda: self.show(ports))
        self.on("INITiate1[:IMMediate][:DUMMy]", self._initiate)
        self.on("[SENSe1]:CORRection:SSTate?", self._label)
        self.on("[SENSe1]:CORRection:DATA:PARameter1? 1", self._calibration_type)
        self.on("SYSTem:DISPlay:UPDate 1", lambda _: None)
        self.on("CALCulate1:PARameter:SDEFine 2", self._define_and_select)
        self.on(f"CALCulate1:PARameter:DEFine:SGRoup {ports}", self._set_group, ports - 1)
        self.on("CALCulate1:PARameter:DEFine:SGRoup?", self._group)
        self.on("CALCulate1:PARameter:DELete:SGRoup", self._set_group)
        self.on("CALCulate1:DATA:STIMulus?", lambda: self.array(self.frequency()))
        self.on("CALCulate1:DATA:SGRoup? 1", lambda kind: self._matrix(kind, self.values["group"]))
        every = tuple(range(1, ports + 1))
        names = ",".join(f"S{i}{j}" for i, j in product(every, every))
        self.on("CALCulate1:DATA:CALL? 1", lambda kind: self._matrix(kind, every))
        self.on("CALCulate1:DATA:CALL:CATalog?", lambda: self.quoted(names))

    def running(self) -> bool:
        return bool(self.values["continuous"])

    def _initiate(self) -> None:
        if self.running():
            raise ScpiError(-221)
        self.trigger()

    def _label(self) -> str:
        """The state of the calibration of the selected trace. Without one, it is empty."""
        if self.correction(self.selected()) == "none":
            return self.quoted("" if self.values["calibration"] == "none" else "CAL OFF")
        return self.quoted("CAI" if self.interpolated() else "CAL")

    def _calibration_type(self, item: str) -> str:
        choice("TYPE")(item)
        if self.values["calibration"] == "none":
            raise ScpiError(-221)
        full = self.calibration_method if self.chamber.plan.ports > 1 else "FOP"
        return {"full": full, "one-port": "FOP", "response": "FRTR"}[self.values["calibration"]]

    def _define_and_select(self, name: str, parameter: str) -> None:
        self.define(name, parameter)
        self._select(name)

    def _set_group(self, *ports: str) -> None:
        self.values["group"] = tuple(map(self.port, ports))

    def _group(self) -> str:
        return ",".join(map(str, self.values["group"])) or "NONE"

    def _matrix(self, kind: str, ports: tuple[int, ...]) -> bytes:
        """Trace after trace, row by row: S11, S12, S21, S22."""
        choice("SDATa")(kind)
        if not ports:
            raise ScpiError(-221)
        s = self.data()
        return self.array(np.array([s[:, i - 1, j - 1] for i, j in product(ports, ports)]))


class KeysightPna(_NamedTraces):
    """PNA."""

    identity = "Keysight Technologies,N5227B,{},A.13.95.09"
    most_points = 100_003
    no_error = '+0,"No error"'
    continuous = ("mode", "CONT")
    quote, first_trace = '"', "CH1_S11_1"
    has_calc_x = True
    """Without `CALC:X?`, it gives its frequencies only to `SENS:X?`."""

    def declare(self) -> None:
        super().declare()
        ports = self.chamber.plan.ports
        modes = choice("HOLD", "CONTinuous", "GROups", "SINGle")
        self.setting("[SENSe1]:SWEep:MODE", "mode", "CONT", modes)
        self.setting("[SENSe1]:SWEep:GROups:COUNt", "groups", 1, number(1, 2e6, whole=True))
        self.setting("[SENSe1]:AVERage:MODE", "averaging mode", "SWE", choice("POINt", "SWEep"))
        self.setting("[SENSe1]:CORRection:INTerpolate[:STATe]", "interpolate", True, boolean)
        sources = choice("IMMediate", "MANual", "EXTernal")
        self.setting("TRIGger[:SEQuence]:SOURce", "source", "IMM", sources)
        forms = choice("AUTO", "RI", "MA", "DB")
        self.setting("MMEMory:STORe:TRACe:FORMat:SNP", "snp", "AUTO", forms)
        self.on("SYSTem:ACTive:CHANnel?", lambda: self.show(1))
        self.on("SYSTem:ACTive:MEASurement?", lambda: self.quoted(self._selected))
        self.on("SYSTem:CAPability:HARDware:PORTs:COUNt?", lambda: self.show(ports))
        self.on("INITiate1[:IMMediate]", self._initiate)
        self.on("CALCulate1:PARameter[:DEFine]:EXTended 2", self._define_new)
        self.on("CALCulate1:PARameter:CATalog:EXTended?", self.catalogue)
        self.on("CALCulate1:PARameter:MNUMber[:SELect] 1", self._select_by_number)
        self.on("CALCulate1:PARameter:MNUMber[:SELect]?", self._number)
        self.on("CALCulate1:PARameter:MODify[:EXTended] 1", self._modify)
        self.on("CALCulate1:CORRection[:STATe]:INDicator?", self._indicator)
        self.on("CALCulate1:CORRection:TYPE?", self._calibration_type)
        self.on("DISPlay:WINDow1:CATalog?", self._window)
        self.on("CALCulate1:X?", self._trace_stimulus)
        self.on("SENSe1:X?", lambda: self.array(self.frequency()))
        self.on("CALCulate1:DATA:SNP:PORTs? 1", self._snp)

    def running(self) -> bool:
        return bool(self.values["mode"] == "CONT" and self.values["source"] == "IMM")

    def show(self, value: Any) -> str:
        if isinstance(value, bool | str):
            return super().show(value)
        return f"{value:+d}" if isinstance(value, int) else f"{value:+.12E}"

    def change(self, name: str, value: Any) -> None:
        super().change(name, value)
        if self.values["source"] == "IMM" and self.values["mode"] in ("SING", "GRO"):
            self.values["mode"] = "HOLD"
            self.trigger()

    def _initiate(self) -> None:
        if self.values["source"] != "MAN":
            raise ScpiError(-221)
        if self.values["mode"] != "CONT":
            self.values["mode"] = "HOLD"
        self.trigger()

    def _trace_stimulus(self) -> bytes:
        if not self.has_calc_x:
            raise ScpiError(-113)
        return self.array(self.frequency())

    def _number(self) -> str:
        return self.show(list(self._traces).index(self._known(self._selected)) + 1)

    def _select_by_number(self, text: str) -> None:
        self._select(list(self._traces)[int(number(1, len(self._traces), whole=True)(text)) - 1])

    def _modify(self, parameter: str) -> None:
        self.define(self._known(self._selected), parameter)

    def _indicator(self) -> str:
        if self.correction(self.selected()) == "none":
            return "NONE"
        return "INT" if self.interpolated() else "MAST"

    def _calibration_type(self) -> str:
        parameter, ports = self.selected(), self.chamber.plan.ports
        types = {
            "full": f"Full {ports} Port({','.join(map(str, range(1, ports + 1)))})",
            "one-port": f"Full 1 Port({parameter[1]})",
            "response": f"Response({parameter})",
        }
        return self.quoted(types.get(self.correction(parameter), ""))

    def _define_new(self, name: str, parameter: str) -> None:
        if name in self._traces:
            raise ScpiError(-221)
        self.define(name, parameter)

    def _window(self) -> str:
        slots = sorted(slot for slot, name in self._shown.items() if name in self._traces)
        return self.quoted(",".join(map(str, slots)) or "EMPTY")

    def _snp(self, listed: str) -> bytes:
        """Frequencies, then two runs for each parameter, in the order of a Touchstone file."""
        self.selected()
        ports = list(dict.fromkeys(map(self.port, listed.split(","))))
        s, runs = self.data(), [self.frequency()]
        for row, column in product(ports, ports):
            i, j = (column, row) if len(ports) == 2 else (row, column)
            z = s[:, i - 1, j - 1]
            if f"S{i}{j}" not in self._traces.values():
                runs += [0 * z.real, 0 * z.real]  # not measured
            elif self.values["snp"] == "RI":
                runs += [z.real, z.imag]
            else:
                size = abs(z) if self.values["snp"] == "MA" else 20 * np.log10(abs(z) + 1e-30)
                runs += [size, np.angle(z, deg=True)]
        return self.array(np.array(runs))
