"""A trace for each S-parameter, beside those of the user. Traces have names or numbers."""

from dataclasses import dataclass, field

from .dialects import Dialect
from .scpi import ScpiSettings, require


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
    """vrc reads the user's traces, and adds the missing ones after them."""

    scpi: ScpiSettings
    dialect: Dialect
    channel: int

    def provide(self, parameters: list[str]) -> dict[str, str]:
        """Make the traces that are missing, and give the number for each parameter."""
        link, header = self.scpi.link, f"CALC{self.channel}:PAR:COUN"
        count = round(link.number(header + "?"))
        shown = [link.query(self._definition(n + 1) + "?").strip("'\"") for n in range(count)]
        shown = [parameter.upper() for parameter in shown]
        if missing := [p for p in parameters if p not in shown]:
            self.scpi.set(header, str(count + len(missing)))
            for number, parameter in enumerate(missing, count + 1):
                link.write(f"{self._definition(number)} {parameter}")
        return {p: str((shown + missing).index(p) + 1) for p in parameters}

    def watch(self, traces: dict[str, str]) -> None:
        """Require after every sweep that the traces measure the same parameters."""
        self.scpi.watch("number of traces", f"CALC{self.channel}:PAR:COUN?")
        for parameter, number in traces.items():
            self.scpi.watch_setting(f"trace {number}", self._definition(number), parameter)

    def remove(self) -> None:
        """Nothing is left to do: the number of traces is restored with the other settings."""

    def _definition(self, number: int | str) -> str:
        return f"CALC{self.channel}:PAR{number}:DEF"
