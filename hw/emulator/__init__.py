"""A virtual chamber behind instruments' protocols. It knows nothing of the drivers."""

import json
import math
import socket
from collections.abc import Iterable, Mapping
from typing import Any, Self, TypeVar

from vrc.core.bench import Bench
from vrc.core.errors import VrcError, suggest
from vrc.core.notices import warn
from vrc.core.plan import Plan, State
from vrc.hw.bench.axes import Antenna, antennas, position
from vrc.hw.bench.bench_file import FORMAT_VERSION

from .analyser import EmulatedAnalyser
from .chamber import EmulatedChamber
from .instrument import Clock, Fault, Instrument
from .motors import EmCenter, EmulatedInnco, EmulatedMaturo, EmulatedMotor, Ets2090, MaturoFcu
from .named_traces import KeysightPna, RohdeSchwarz
from .numbered_traces import AnritsuShockLine, AnritsuVectorStar, CopperMountain, KeysightEna
from .server import Server
from .steppers import Arduino, Stepper, Teseq
from .switches import EmulatedMiniCircuits, Relay

ANALYSERS: dict[str, type[EmulatedAnalyser]] = {
    "rohde-schwarz": RohdeSchwarz,
    "keysight-pna": KeysightPna,
    "keysight-ena": KeysightEna,
    "copper-mountain": CopperMountain,
    "anritsu-vectorstar": AnritsuVectorStar,
    "anritsu-shockline": AnritsuShockLine,
}
MOTORS: dict[str, type[EmulatedMotor]] = {
    "innco": EmulatedInnco,
    "maturo": EmulatedMaturo,
    "ets-lindgren": Ets2090,
    "emcenter": EmCenter,
    "template": Stepper,
    "maturo-fcu": MaturoFcu,
    "arduino": Arduino,
    "teseq": Teseq,
}
SWITCHES: dict[str, type[Relay]] = {"mini-circuits": EmulatedMiniCircuits, "template": Relay}

MAX_POSITIONS = 360
PLACE_TOLERANCE = 2.0
"""An antenna within so many degrees of a place counts as standing there."""
OFF_PLACE_STEP = 5.0
"""Between places, it takes the field of a further place after every so many degrees."""
SECOND_STIRRER_WEIGHT = 0.382
"""A virtual chamber has one stirrer. It follows a second one by this share of the difference.

Two stirrers that move together then make exactly one turn, in which no sweep repeats.
"""
T = TypeVar("T")


class Emulator:
    """Offers the instruments that a plan needs, each on a TCP port, during a `with` block.

    Moving a motor or setting the switch changes the next sweep. The commands follow the makers'
    manuals and public drivers. They have not been compared with real instruments.

    Args:
        bench: The chamber behind the instruments, such as a `vrc.sim.VirtualBench`.
        plan: Gives the calibrated frequencies, the antennas that move, and the loads.
        analyser: "rohde-schwarz", "keysight-pna", "keysight-ena", "copper-mountain",
            "anritsu-vectorstar" or "anritsu-shockline".
        motors: "innco", "maturo", "maturo-fcu", "ets-lindgren", "emcenter", "teseq", "arduino"
            or "template".
        switch: "mini-circuits" or "template".
        pace: The share of real time that sweeps and moves take: 0 for none, 1 for all of it.
        faults: Faults to inject, each as "DEVICE:KIND:N", such as "analyser:drop:10".
        host: The IPv4 address to listen on. There is no password.
        ports: TCP ports by the name of the device. The system chooses the others.
        stirrers: The number of stirrers, 1 or 2.

    Examples:
        >>> scenario = vrc.sim.Scenario.load("quick")
        >>> with vrc.hw.Emulator(vrc.sim.VirtualBench(scenario), scenario.make_plan()) as emulator:
        ...     print(list(emulator.addresses))
        ...     print(emulator.bench_toml())
        ['analyser', 'stirrer', 'antenna-1', 'antenna-2']
        # The instruments of a running vrc emulator.
        ...
    """

    def __init__(
        self,
        bench: Bench,
        plan: Plan,
        *,
        analyser: str = "rohde-schwarz",
        motors: str = "innco",
        switch: str = "mini-circuits",
        pace: float = 0.0,
        faults: Iterable[str] = (),
        host: str = "127.0.0.1",
        ports: Mapping[str, int] | None = None,
        stirrers: int = 1,
    ) -> None:
        if stirrers not in (1, 2):
            raise VrcError(f"`stirrers={stirrers}`: the emulator has 1 or 2 stirrers.")
        if not 0 <= pace <= 1000:
            raise VrcError(f"pace must lie between 0 and 1000, not {pace}.")
        if not host.strip():
            raise VrcError("The host is empty. Give an address of this computer.")
        family, motor = _pick("analyser", analyser, ANALYSERS), _pick("motors", motors, MOTORS)
        relay = _pick("switch", switch, SWITCHES)
        self._plan, self._host, self._ports = plan, host, dict(ports or {})
        self._clock = clock = Clock(pace)
        self._stirrer = motor(clock)
        self._second = motor(clock) if stirrers == 2 else None
        counts = {a: 1 + max(position(s, a) for s in plan.states) for a in antennas(plan)}
        if max(counts.values()) > MAX_POSITIONS:
            raise VrcError(f"An emulated positioner has at most {MAX_POSITIONS} positions.")
        self._carriers = {a: (motor(clock), count) for a, count in counts.items() if count > 1}
        loads = list(dict.fromkeys(state.load for state in plan.states))
        self._switch = relay(clock, loads) if len(loads) > 1 else None
        vna = family(clock, EmulatedChamber(bench, plan, self._state))
        vna.on_trigger = self._before_sweep
        self._devices: dict[str, Instrument] = {
            "analyser": vna,
            "stirrer": self._stirrer,
            **({"second_stirrer": self._second} if self._second else {}),
            **{f"antenna-{a}": carrier for a, (carrier, _) in self._carriers.items()},
            **({"switch": self._switch} if self._switch else {}),
        }
        for fault in (Fault.parse(text, self._devices) for text in faults):
            self._devices[fault.device].faults.append(fault)
        for name in self._ports:
            _pick("ports", name, self._devices)
        self._servers: dict[str, Server] = {}

    def __enter__(self) -> Self:
        self._clock.stopped.clear()
        try:
            for name, device in self._devices.items():
                self._servers[name] = Server(device, self._host, self._ports.get(name, 0))
        except BaseException:
            self.__exit__()
            raise
        if not self._host.startswith(("127.", "localhost")):
            warn(
                "emulator-exposed",
                f"Anyone who can reach {self._host} can use these instruments, with no password.",
                host=self._host,
            )
        return self

    def __exit__(self, *_: object) -> None:
        self._clock.stopped.set()
        while self._servers:
            self._servers.popitem()[1].close()

    @property
    def addresses(self) -> dict[str, str]:
        """Each device's VISA address, by its name."""
        host = socket.gethostname() if self._host == "0.0.0.0" else self._host
        return {name: f"TCPIP::{host}::{s.port}::SOCKET" for name, s in self._servers.items()}

    def bench_toml(self) -> str:
        """The bench file that reaches these instruments. Call it inside the `with` block.

        Returns:
            The text of the file, in TOML.
        """
        if not self._servers:
            raise VrcError("The emulator has no ports yet. Use it in a `with` block.")
        mounts = {
            f"antenna-{a}": {"antennas": [a], "places": [p * _step(count) for p in range(count)]}
            for a, (_, count) in self._carriers.items()
        }
        lines = [
            "# The instruments of a running vrc emulator.",
            f"format_version = {FORMAT_VERSION}",
        ]
        for name, address in self.addresses.items():
            keys = {**mounts.get(name, {}), "address": address, **self._devices[name].table()}
            lines += ["", "[[positioners]]" if name in mounts else f"[{name}]"]
            lines += [f"{key} = {_toml(value)}" for key, value in keys.items()]
        return "\n".join(lines) + "\n"

    def _before_sweep(self, number: int) -> None:
        for device in self._devices.values():
            device.before_sweep(number)

    def _state(self) -> State:
        *ports, aut = map(self._position, antennas(self._plan))
        load = self._switch.load() if self._switch else self._plan.states[0].load
        angle = self._stirrer.shaft()
        if self._second:
            angle += SECOND_STIRRER_WEIGHT * math.remainder(self._second.shaft() - angle, 360)
        return State(angle % 360, tuple(ports), aut, load)

    def _position(self, antenna: Antenna) -> int:
        """The number of an antenna's place. Between places, the field must change too."""
        if antenna not in self._carriers:
            return 0
        carrier, count = self._carriers[antenna]
        angle, step = carrier.shaft(), _step(count)
        if abs(math.remainder(angle, step)) <= PLACE_TOLERANCE:
            return round(angle / step) % count
        return int(angle // step + math.ceil(angle % step / OFF_PLACE_STEP)) % count


def _step(positions: int) -> int:
    """The degrees between the places on an antenna's turntable."""
    return min(30, 360 // positions)


def _pick(what: str, name: str, table: Mapping[str, T]) -> T:
    if name not in table:
        raise VrcError(f"{what}: {name!r} is not known. {suggest(name, table)}")
    return table[name]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml(k)} = {_toml(v)}" for k, v in value.items()) + " }"
    if isinstance(value, str):
        letters = (c if c.isprintable() and c not in '"\\' else f"\\U{ord(c):08X}" for c in value)
        return f'"{"".join(letters)}"'
    return json.dumps(value)
