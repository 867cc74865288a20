"""What differs between families of analysers. A new family is one more entry in `DIALECTS`.

In a command, `{c}` is the channel, `{t}` a trace's name or number and `{p}` its parameter.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Dialect:
    """The commands of one family.

    Attributes:
        identity: A pattern that its reply to `*IDN?` matches.
        single: The settings under which it sweeps only when it is triggered.
        trigger: Starts one sweep, and `*OPC?` waits for its end.
        binary: The header and value for 64-bit transfer.
        binary_over: What the address must contain for binary transfer to work.
        stimulus: The queries for the frequencies. A later one is for models that lack the first.
        fetch: The commands that give one trace as re,im pairs; the last is the query.
        catalogue: Lists traces that have names. Without it, traces have numbers.
        define: Makes a named trace.
        power: The header of the source power, where it is in dBm.
        sweep_time: Asks for the seconds per driven port, where the query is known to exist.
        output: The header of the switch of the RF source, where it has one.
        calibration_state: Asks whether a trace's calibration is applied, interpolated or doubtful.
        calibration_type: Asks for the type of a trace's calibration.
        full_calibration: A pattern for the types that are full calibrations of `{n}` or more ports.
        full_one_port: A pattern for further types that are enough for one port.
    """

    identity: str
    single: Mapping[str, str]
    trigger: str
    binary: tuple[str, str]
    stimulus: tuple[str, ...]
    fetch: tuple[str, ...]
    calibration_type: tuple[str, ...]
    full_calibration: str
    full_one_port: str = ""
    binary_over: str = ""
    catalogue: str = ""
    define: str = ""
    power: str = "SOUR{c}:POW"
    sweep_time: str = "SENS{c}:SWE:TIME?"
    output: str = "OUTP"
    calibration_state: tuple[str, ...] = ()


_ROHDE_SCHWARZ = Dialect(
    identity=r"Rohde.Schwarz,\s*Z[NV]",
    single={"INIT{c}:CONT": "0", "SENS{c}:SWE:COUN": "1"},
    trigger="INIT{c}:IMM",
    binary=("FORM", "REAL,64"),
    stimulus=("CALC{c}:DATA:STIM?",),
    fetch=("CALC{c}:PAR:SEL '{t}'", "CALC{c}:DATA? SDAT"),
    catalogue="CALC{c}:PAR:CAT?",
    define="CALC{c}:PAR:SDEF '{t}','{p}'",
    calibration_state=("CALC{c}:PAR:SEL '{t}'", "SENS{c}:CORR:SST?"),
    calibration_type=("SENS{c}:CORR:DATA:PAR? TYPE",),
    full_calibration=r"^(TOSM|UOSM|PTOS|PUOS|P?(TRL|TOM|TSM|TRM|TNA)|NMTRL?|ART|ARPT)$",
    full_one_port=r"^FOP",
)
_PNA = Dialect(
    identity=r"(Agilent|Keysight)[^,]*,\s*(N52|N338|E83|E88|E5080|P50|P93|M93|M98)",
    single={"TRIG:SOUR": "IMM", "SENS{c}:SWE:MODE": "HOLD"},
    trigger="SENS{c}:SWE:MODE SING",
    binary=("FORM", "REAL,64"),
    stimulus=("CALC{c}:X?", "SENS{c}:X?"),
    fetch=("CALC{c}:PAR:SEL '{t}'", "CALC{c}:DATA? SDATA"),
    catalogue="CALC{c}:PAR:CAT:EXT?",
    define="CALC{c}:PAR:EXT '{t}',{p}",
    calibration_state=("CALC{c}:PAR:SEL '{t}'", "CALC{c}:CORR:IND?"),
    calibration_type=("CALC{c}:PAR:SEL '{t}'", "CALC{c}:CORR:TYPE?"),
    full_calibration=r"^Full [{n}-9] Port",
)
_ENA = Dialect(
    identity=r"(Agilent|Keysight)[^,]*,\s*E50[67]",
    single={"TRIG:SOUR": "BUS", "INIT{c}:CONT": "1"},
    trigger="TRIG:SING",
    binary=("FORM:DATA", "REAL"),
    stimulus=("SENS{c}:FREQ:DATA?",),
    fetch=("CALC{c}:PAR{t}:SEL", "CALC{c}:SEL:DATA:SDAT?"),
    calibration_type=("SENS{c}:CORR:TYPE{t}?",),
    full_calibration=r"^(SOLT|TRL)[{n}-9]",
)
_VECTORSTAR = Dialect(
    identity=r"Anritsu,\s*(MS464|ME7)",
    single={"SENS{c}:HOLD:FUNC": "HOLD"},
    trigger="TRIG:SING",
    binary=("FORM:DATA", "REAL"),
    stimulus=("SENS{c}:FREQ:DATA?",),
    fetch=("CALC{c}:PAR{t}:SEL", "CALC{c}:DATA:SDAT?"),
    power="SOUR{c}:POW:PORT{port}",
    sweep_time="SENS{c}:SWE:TIM?",
    output="",
    calibration_type=("SENS{c}:CORR:COLL:TYP?",),
    full_calibration=r"\bFULL[{n}-9]\b",
    full_one_port=r"\bFULLB\b",
)

DIALECTS = {
    "rohde-schwarz": _ROHDE_SCHWARZ,
    "keysight-pna": _PNA,
    "keysight-ena": _ENA,
    "copper-mountain": replace(
        _ENA,
        identity=r"(CMT|Copper Mountain|Planar)[^,]*,",
        fetch=("SENS{c}:DATA:CORR? {p}",),  # a trace would include the user's time gate
        binary_over="hislip",
        sweep_time="",
    ),
    "anritsu-vectorstar": _VECTORSTAR,
    "anritsu-shockline": replace(
        _VECTORSTAR,
        identity=r"Anritsu,\s*MS46[1-35]",
        fetch=("CALC{c}:PAR{t}:DATA:SDAT?",),
        power="",
        sweep_time="",
    ),
}
