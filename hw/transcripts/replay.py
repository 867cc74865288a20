"""Running the drivers against a transcript, so that a real instrument's replies become a test."""

import json
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vrc.core import notices
from vrc.core.errors import VrcError
from vrc.core.limits import check_size
from vrc.core.plan import Plan, State
from vrc.hw.drivers import MOTORS, SWITCHES
from vrc.hw.drivers.analyser import AnalyserOptions, ScpiAnalyser
from vrc.hw.drivers.base import Driver
from vrc.hw.transport.link import Link

from .writer import FORMAT_VERSION, error_kind, expanded, summary

_METHODS = (
    *("open", "close", "check", "configure", "grid", "sweep"),
    *("move", "select", "stop", "in_place", "verified_position", "verify_resume"),
)
"""A transcript comes from someone else, so it can call these methods and no others."""
_LARGEST_REPLY_BYTES = 2**26

Line = dict[str, Any]


class _Mismatch(BaseException):
    """The driver did something else than in the transcript. No driver may catch this."""


def replay(path: str | Path) -> dict[str, Any]:
    """Run today's drivers against a transcript, with no instrument and no waiting.

    Each call of a driver is made again. It must send the recorded commands, gets the recorded
    replies and failures, and must give the recorded result. Of long arrays only both ends are
    recorded, so only those are compared. A run that was killed or stopped by Ctrl-C is followed up
    to that moment.

    Args:
        path: A transcript, such as `run.h5.transcript`.

    Returns:
        The identity of each device under its name, and the numbers of `runs`, `calls` and
        `commands` that were replayed.

    Raises:
        VrcError: At the first difference. The message gives the line.
    """
    path, player = Path(path), _Player()
    try:
        with notices.collect():  # the user saw the drivers' warnings during the run
            for number, line in _lines(path):
                player.read(number, line)
    except _Mismatch as mismatch:
        raise VrcError(f"{path}, line {player.number}: {mismatch}") from None
    except VrcError as error:
        raise VrcError(f"{path}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError):
        raise VrcError(f"{path}, line {player.number}: this was not written by vrc.") from None
    if not player.counts["runs"]:
        raise VrcError(f"{path} is not a transcript. Give the file that ends in .transcript.")
    return player.identities | player.counts


def _lines(path: Path) -> Iterator[tuple[int, Line]]:
    """The lines with their numbers. A kill can leave an incomplete one, which is skipped."""
    with path.open("rb") as file:
        for number, text in enumerate(file, 1):
            try:
                line = json.loads(text)
            except (ValueError, RecursionError):
                continue
            if isinstance(line, dict):
                yield number, line


class _Player:
    """Gathers the lines of each call and then makes it. It is the wire of every device, too."""

    def __init__(self) -> None:
        self.counts = {"runs": 0, "calls": 0, "commands": 0}
        self.identities: dict[str, Any] = {}
        self.number = 0
        self._drivers: dict[str, Driver[Any]] = {}
        self._call: Line = {}
        self._exchanges: deque[tuple[int, Line]] = deque()
        self._unread, self._error, self._now = b"", "", 0.0

    def read(self, number: int, line: Line) -> None:
        self.number = number
        if "vrc_transcript" in line:
            self._begin(line)
        elif "call" in line:
            self._call, self._exchanges = line, deque()
        elif "sent" in line:
            self._exchanges.append((number, line))
        elif line.get("raised") in ("KeyboardInterrupt", "SystemExit"):
            self._drivers = {}  # it can come at any instruction, so the drivers' state is unknown
        elif self._drivers:
            self._play(line)

    def _begin(self, header: Line) -> None:
        if (version := header["vrc_transcript"]) not in (1, FORMAT_VERSION):
            raise VrcError(
                f"this vrc reads transcripts up to version {FORMAT_VERSION}, not {version!r:.20}. "
                "Upgrade vrc."
            )
        self.counts["runs"] += 1
        if header["plan"]:
            start, stop, points, ports = header["plan"]
            check_size("plan", ports=ports)
            self._plan = Plan(start, stop, points, (State(positions=(0,) * ports),))
        links: dict[str, Link] = {}
        self._drivers = {}
        for name, entry in header["devices"].items():
            keys, kind = entry["keys"], entry["kind"]
            link = Link(keys["address"], lambda: self, keys["timeout"])
            link.clock, link.sleep = lambda: self._now, lambda _: None
            link = links.setdefault(link.address.upper(), link)
            if kind == "analyser":
                options = AnalyserOptions.from_dict(keys)
                self._drivers[name] = analyser = ScpiAnalyser(options, link, entry["driver"])
                analyser._scpi.replays_version_1 = version == 1
            else:
                driver: Any = (MOTORS if kind == "motor" else SWITCHES)[entry["driver"]]
                self._drivers[name] = driver(driver.table.from_dict(keys), link)

    def _play(self, outcome: Line) -> None:
        name, method, last = self._call["device"], self._call["call"], self.number
        if method not in _METHODS:
            raise KeyError(method)
        driver, arguments = self._drivers[name], self._call["with"]
        try:
            result = getattr(driver, method)(
                *([self._plan] if method == "configure" else arguments)
            )
            found = {"returned": summary(result)}
        except (OSError, VrcError) as error:
            found = {"raised": error_kind(error), "message": str(error)}
        if self._exchanges:
            self.number, line = self._exchanges[0]
            raise _Mismatch(
                f"the {name}'s driver did not send {line['sent']!r}, but {_in_words(found)}."
            )
        self.number = last
        if any(found.get(key) != outcome.get(key) for key in ("returned", "raised")):
            raise _Mismatch(
                f"`{method}` of the {name} {_in_words(found)}; before, it {_in_words(outcome)}."
            )
        self.counts["calls"] += 1
        self.identities[name] = driver.identity

    def send(self, line: str) -> None:
        if not self._exchanges:
            raise _Mismatch(f"the driver sent {line!r} after the last command of this call.")
        self.number, recorded = self._exchanges.popleft()
        if line != recorded["sent"]:
            raise _Mismatch(f"the driver sent {line!r}, and not {recorded['sent']!r}.")
        reply = recorded.get("reply", "")
        if (
            isinstance(reply, dict)
            and max(reply["bytes"], 20 * reply.get("numbers", 0)) > _LARGEST_REPLY_BYTES
        ):
            raise ValueError
        self.counts["commands"] += 1
        self._unread, self._error = expanded(reply), recorded.get("error", "")
        self._now = recorded["end"]
        if self._error and not self._unread:
            raise OSError(self._error)

    def line(self, longest: int, seconds: float) -> bytes:
        ending = self._drivers[self._call["device"]].options.line_ending[-1].encode()
        return self.exactly(
            min(self._unread.find(ending) + 1 or len(self._unread), longest) or 1, 0
        )

    def exactly(self, count: int, seconds: float) -> bytes:
        if count > len(self._unread):
            if self._error:
                raise OSError(self._error)
            raise _Mismatch("the driver waits for a reply that the instrument did not give.")
        data, self._unread = self._unread[:count], self._unread[count:]
        return data

    def close(self) -> None:
        self._unread = b""


def _in_words(outcome: Line) -> str:
    if "raised" in outcome:
        return f"failed with {outcome['message']!r:.200}"
    return f"returned {outcome['returned']!r:.200}"
