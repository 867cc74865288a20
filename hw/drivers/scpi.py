"""An analyser's settings: read, write only what differs, watch during a run, and restore."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import TypeVar

from vrc.core.errors import VrcError
from vrc.core.notices import warn
from vrc.hw.devices import SweepRejected
from vrc.hw.transport.link import Link

_NO_ERROR = re.compile(r"[-+]?0\s*(,|$)|.?no error", re.I)
_MOST_ERRORS, _LONGEST_ERRORS = 100, 300
_SYNONYMS = {"ON": "1", "OFF": "0", "SING": "HOLD"}

T = TypeVar("T")
Question = tuple[str, ...]
"""A query, after the commands that select what it is about."""


class ScpiSettings:
    """The settings of one analyser, reached through a link."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.original: dict[str, str] = {}
        """The first value of each setting, by its header, for `restore`."""
        self.joins = False
        """Whether the analyser has shown that it takes several commands in one line."""
        self.replays_version_1 = False
        """Whether to send the commands of the vrc that wrote transcripts of version 1."""
        self._watched: dict[Question, tuple[str, str]] = {}
        self._line = ""
        self._refused: set[str] = set()

    def read(self, header: str) -> str:
        """Read a setting, and remember its first value."""
        value = self.link.query(header + "?")
        self.original.setdefault(header, value)
        return value

    def set(self, header: str, value: str) -> bool:
        """Write a setting only if it differs, because a write can make the calibration invalid."""
        if differs := not same(self.read(header), value):
            self.link.write(f"{header} {value}")
        return differs

    def restore(self) -> None:
        """Give each setting its first value again."""
        for header, value in reversed(self.original.items()):
            self.set(header, value)

    def last_line(self, commands: Sequence[str]) -> str:
        """Send what must precede the last command, and give the line that remains to be sent.

        A selection has a line of its own, because an analyser may obey it only at the end of the
        line. It is repeated in the query's line, where nobody else can select another trace.
        """
        if not (self.joins and self.replays_version_1):
            for command in commands[:-1]:
                self.link.write(command)
        return ";:".join(commands) if self.joins else commands[-1]

    def first_answered(self, queries: Sequence[str], ask: Callable[[str], T]) -> T:
        """Ask the first of several equivalent queries that this model does not refuse."""
        for query in queries[:-1]:
            if (answer := self._unless_refused(query, partial(ask, query))) is not None:
                return answer
        return ask(queries[-1])

    def forget_watched(self) -> None:
        """Begin a new list of what must not change."""
        self._watched, self.joins = {}, False

    def watch(self, name: str, *question: str) -> str:
        """Ask something, and require the same reply after every sweep."""
        reply = self.link.query(self.last_line(question))
        self._watched[question] = (name, reply)
        return reply

    def watch_setting(self, name: str, header: str, value: str) -> None:
        """Watch a setting that was just made, and refuse it if it did not take effect."""
        require(name, self.watch(name, header + "?"), value)

    def watch_if_possible(self, name: str, *question: str) -> str | None:
        """The same for a query that some models lack. Give None if this one refuses it."""
        if question in self._watched:
            return self._watched[question][1]
        query = question[-1]
        if query in self._refused:
            return None
        if (reply := self._unless_refused(query, partial(self.watch, name, *question))) is None:
            text = f"The analyser refuses {query!r}, so vrc cannot check the {name}."
            warn("setting-not-checked", text, query=query)
        return reply

    def try_joining(self) -> None:
        """Ask all that is watched in one line from now on, if the analyser can answer that."""
        self._line = ";:".join([*(c for question in self._watched for c in question), "SYST:ERR?"])
        if self._line in self._refused:
            return
        with suppress(OSError):
            self.joins = self._ask_in_one_line()[:-1] == [r for _, r in self._watched.values()]
        if not self.joins:
            self._refused.add(self._line)
            self.link.close()  # more lines of the reply may be on their way
            self.errors_after_failure()

    def verify(self, doing: str, errors: str = "") -> None:
        """Reject the sweep if something watched has changed. Else report errors in the queue."""
        if self.joins:
            *replies, first_error = self._ask_in_one_line()
        else:
            replies, first_error = [self.link.query(self.last_line(q)) for q in self._watched], None
        for (name, before), now in zip(self._watched.values(), replies, strict=True):
            if now != before and not same(now, before):
                raise SweepRejected(f"its {name} changed from {before:.80} to {now:.80}")
        self._report(doing, errors or self.errors(first_error))

    def check_errors(self, doing: str) -> None:
        """Stop if the error queue is not empty."""
        self._report(doing, self.errors())

    def errors(self, first: str | None = None) -> str:
        """Empty the error queue, and give its entries. `first` is one that was read already."""
        errors: list[str] = []
        reply = self.link.query("SYST:ERR?") if first is None else first
        while len(errors) < _MOST_ERRORS and not _NO_ERROR.match(reply):
            errors.append(reply)
            reply = self.link.query("SYST:ERR?")
        return "; ".join(errors)[:_LONGEST_ERRORS]

    def errors_after_failure(self) -> str:
        """An analyser does not answer a query that it refuses. Its error queue says why."""
        self.link.query("*IDN?", skip_to=",")  # this also reads a new connection's greeting
        return self.errors()

    def _unless_refused(self, query: str, ask: Callable[[], T]) -> T | None:
        """A refusal costs a time-out, so it is remembered."""
        if query not in self._refused:
            try:
                return ask()
            except OSError:
                if not self.errors_after_failure():
                    raise
            self._refused.add(query)
        return None

    def _ask_in_one_line(self) -> list[str]:
        """The reply to all that is watched, and then the first entry of the error queue."""
        reply = self.link.query(self._line)
        parts = reply.split(";", len(self._watched))
        if len(parts) <= len(self._watched):
            raise self.link.garbled(self._line, reply)
        return parts

    def _report(self, doing: str, errors: str) -> None:
        if errors:
            raise VrcError(f"{self.link.address} reported while {doing}: {errors}.")


def require(name: str, reply: str, value: str) -> None:
    """Stop if a setting does not have the value that it was given. A word may be spelt in full."""
    word = reply.strip("'\"").upper()
    if not (same(word, value) or (value.isalpha() and word.startswith(value))):
        raise VrcError(
            f"its {name} is {reply:.80}, although it was set to {value}. Make sure that nobody "
            "else uses it, and that its driver is the right one."
        )


def same(reply: str, value: str) -> bool:
    """Whether two spellings are one setting: `+1.0E+003` and `1000`, `ON` and `1`."""
    a, b = (_SYNONYMS.get(text.upper(), text.upper()) for text in (reply, value))
    try:
        return math.isclose(float(a), float(b), rel_tol=1e-11)
    except ValueError:
        return re.sub("[+ ]", "", a) == re.sub("[+ ]", "", b)
