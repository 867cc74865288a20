"""A trace for each S-parameter, beside those of the user. Traces have names or numbers."""

from dataclasses import dataclass, field

from vrc.core.errors import VrcError

from .dialects import Dialect
from .scpi import ScpiSettings, require

_TRACES_OF_ANY_MODEL = 4
"""Some ENAs, such as the E5062A, have no more than these in a channel."""


@dataclass
class NamedTraces:
    """vrc has traces of its own, and takes over those that a killed run has left."""

    scpi: ScpiSettings
    dialect: Dialect
    channel: int
    _ours: list[str] = field(default_factory=list)

    def provide(self, parameters: list[str]) -> dict[str, str]:
        """Make the traces that are missing, and give the name for each parameter."""
        link, listed = self.scpi.link, self._catalogue()
        traces = {parameter: f"vrc{self.channel}_{parameter}" for parameter in parameters}
        self._ours = list(traces.values())
        present = {name.upper(): parameter.upper() for name, parameter in listed.items()}
        if theirs := present.keys() - {name.upper() for name in self._ours}:
            # The user's other scripts may rely on a selected trace.
            header = f"CALC{self.channel}:PAR:SEL"
            selected = link.query(header + "?")
            if selected.strip("'\"").upper() not in theirs:
                selected = next(f"'{name}'" for name in listed if name.upper() in theirs)
            self.scpi.original.setdefault(header, selected)
        for parameter, name in traces.items():
            if present.get(name.upper(), parameter) != parameter:
                self._delete(name)
            if present.get(name.upper()) != parameter:
                link.write(self.dialect.define.format(c=self.channel, t=name, p=parameter))
        return traces

    def watch(self, traces: dict[str, str]) -> None:
        """Require after every sweep that the traces measure the same parameters."""
        reply = self.scpi.watch("list of traces", self.dialect.catalogue.format(c=self.channel))
        listed = _parameters(reply.upper())
        for parameter, name in traces.items():
            require(f"trace {name}", listed.get(name.upper(), "missing"), parameter)
            if not self.scpi.replays_version_1:
                # The reply shows whether a selection takes effect within a line of many queries.
                header = f"CALC{self.channel}:PAR:SEL"
                self.scpi.watch("selected trace", f"{header} '{name}'", header + "?")

    def remove(self) -> None:
        """Delete our traces. One that the analyser refused, or lost in a reset, is not there."""
        present = {name.upper() for name in self._catalogue()}
        while self._ours:
            if (name := self._ours.pop()).upper() in present:
                self._delete(name)

    def _delete(self, name: str) -> None:
        self.scpi.link.write(f"CALC{self.channel}:PAR:DEL '{name}'")

    def _catalogue(self) -> dict[str, str]:
        return _parameters(self.scpi.link.query(self.dialect.catalogue.format(c=self.channel)))


def _parameters(catalogue: str) -> dict[str, str]:
    """The parameter of each trace, from a reply such as `'Trc1,S21,Trc2,S11'`."""
    words = catalogue.strip("'\"").split(",")
    return dict(zip(words[::2], words[1::2], strict=False))


@dataclass
class NumberedTraces:
    """vrc reads the user's traces, and adds the missing ones after them.

    Where more than four would be needed, it first borrows those that it has no use for, such as
    the second of two that show the magnitude and the phase of S21.
    """

    scpi: ScpiSettings
    dialect: Dialect
    channel: int
    _theirs: dict[int, str] = field(default_factory=dict)
    _borrowed: set[int] = field(default_factory=set)

    def provide(self, parameters: list[str]) -> dict[str, str]:
        """Make the traces that are missing, and give the number for each parameter."""
        link, header = self.scpi.link, f"CALC{self.channel}:PAR:COUN"
        count = round(link.number(header + "?"))
        replies = {n: link.query(self._definition(n) + "?") for n in range(1, count + 1)}
        shown = {n: reply.strip("'\"").upper() for n, reply in replies.items()}
        self._theirs = self._theirs or shown
        numbers = {p: n for n, p in reversed(shown.items()) if p in parameters}
        if missing := [p for p in parameters if p not in numbers]:
            total = count + len(missing)
            if not self.scpi.replays_version_1:
                total = min(total, max(count, len(parameters), _TRACES_OF_ANY_MODEL))
            self._set_count(header, total)
            free = [n for n in range(1, total + 1) if n not in numbers.values()]
            for number, parameter in zip(free[-len(missing) :], missing, strict=True):
                numbers[parameter] = number
                self._borrowed |= {number} & shown.keys()
                link.write(f"{self._definition(number)} {parameter}")
        return {p: str(numbers[p]) for p in parameters}

    def watch(self, traces: dict[str, str]) -> None:
        """Require after every sweep that the traces measure the same parameters."""
        self.scpi.watch("number of traces", f"CALC{self.channel}:PAR:COUN?")
        for parameter, number in traces.items():
            self.scpi.watch_setting(f"trace {number}", self._definition(number), parameter)

    def remove(self) -> None:
        """Give the borrowed traces back. The number of traces is restored as a setting."""
        for number in sorted(self._borrowed & self._theirs.keys()):
            self.scpi.link.write(f"{self._definition(number)} {self._theirs[number]}")
        self._theirs, self._borrowed = {}, set()

    def _set_count(self, header: str, total: int) -> None:
        raised = self.scpi.set(header, str(total))
        doubtful = raised and total > _TRACES_OF_ANY_MODEL and not self.scpi.replays_version_1
        if doubtful and self.scpi.link.number(header + "?") < total:
            raise VrcError(
                f"it refuses the {total} traces that the ports need in channel {self.channel}. "
                "Allow more traces in a channel in its system settings, or use fewer antennas."
            )

    def _definition(self, number: int | str) -> str:
        return f"CALC{self.channel}:PAR{number}:DEF"
