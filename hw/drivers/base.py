"""What the drivers share: a table of the bench file, and a link."""

import re
from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeVar

from pydantic import Field, field_validator, model_validator

from vrc.core.config import Seconds, Settings
from vrc.core.errors import VrcError, suggest
from vrc.hw.devices import Device, Switch
from vrc.hw.transport.link import Link

Wait = Annotated[Seconds, Field(gt=0, le=3600)]
Pause = Annotated[Seconds, Field(le=3600)]
LineEnding = Literal["\n", "\r", "\r\n", "\0"]

_ADDRESS = re.compile(
    r"TCPIP\d*::\w[\w.-]*(::\d{1,5}::SOCKET|(::[a-z][\w,]*)?(::INSTR)?)"
    r"|(GPIB|USB)\d*(::[\w-]+)+"
    r"|ASRL[\w/.-]+(::INSTR)?",
    re.I,
)


class DeviceOptions(Settings):
    """The keys of every connected device."""

    address: str
    timeout: Wait = 10.0
    line_ending: LineEnding = "\n"
    baud_rate: Annotated[int, Field(gt=0)] | None = None
    pause: Pause = 0.0
    startup: Pause = 0.0
    ready: Annotated[str, Field(min_length=1)] | None = None

    recorded: ClassVar[tuple[str, ...]] = ()
    """The keys that affect the data, and so may not change during a measurement."""

    @classmethod
    def dependent_defaults(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        """The defaults that depend on the other keys."""
        return {}

    @model_validator(mode="before")
    @classmethod
    def _add_dependent_defaults(cls, keys: Any) -> Any:
        return {**cls.dependent_defaults(keys), **keys} if isinstance(keys, Mapping) else keys

    @field_validator("address")
    @classmethod
    def _is_visa(cls, address: str) -> str:
        if not _ADDRESS.fullmatch(address.strip()):
            raise ValueError(
                f"{address!r} is not a VISA address. Write it as TCPIP::HOST::PORT::SOCKET, "
                "TCPIP::HOST::hislip0::INSTR, GPIB0::16::INSTR or ASRL3::INSTR."
            )
        return address.strip()


OptionsT = TypeVar("OptionsT", bound=DeviceOptions)


class Driver(Device, Generic[OptionsT]):
    """A device at the end of a link."""

    table: ClassVar[type[DeviceOptions]]
    """Its keys in the bench file."""

    def __init__(self, options: OptionsT, link: Link) -> None:
        self.options, self.link = options, link
        self.identity = ""

    def describe(self) -> dict[str, Any]:
        settings = self.options.model_dump(mode="json", include=set(self.options.recorded))
        return {"identity": self.identity, **settings}

    def close(self) -> None:
        self.link.close()

    def refusal(self, command: str, reply: str) -> VrcError:
        """The error for a command that the instrument refused."""
        self.link.close()
        return VrcError(f"{self.link.address} answered {command!r} with {reply}.")


class SwitchOptions(DeviceOptions):
    """The keys of every switch."""

    loads: Mapping[str, Any]
    settle: Pause = 0.05

    recorded: ClassVar[tuple[str, ...]] = ("loads",)

    @model_validator(mode="after")
    def _ways_differ(self) -> Self:
        ways = list(self.loads.values())
        if twins := [name for name, way in self.loads.items() if ways.count(way) > 1]:
            raise ValueError(f"loads: {' and '.join(map(repr, twins))} are set the same way.")
        return self


SwitchOptionsT = TypeVar("SwitchOptionsT", bound=SwitchOptions)


class SwitchDriver(Driver[SwitchOptionsT], Switch):
    """A switch that looks loads up in its table, so that their names are never sent."""

    @abstractmethod
    def connect(self, way: Any) -> None:
        """Set the way that the table gives for a load. Raise `OSError` if that failed."""

    @abstractmethod
    def is_connected(self, way: Any) -> bool:
        """Whether the switch is still set this way, as far as that can be known."""

    def check(self, targets: Collection[str]) -> None:
        for load in targets:
            if load not in self.options.loads:
                raise VrcError(f"it has no load {load!r}. {suggest(load, self.options.loads)}")

    def select(self, load: str) -> None:
        self._way = self.options.loads[load]
        self.connect(self._way)
        self.link.sleep(self.options.settle)

    def in_place(self) -> bool:
        return self.is_connected(self._way)

    def seconds(self, start: str, target: str) -> float:
        return self.options.settle
