"""A transcript: every command and reply of a run, with times, as one JSON object in each line.

A run begins with a line that describes its devices. Each call of a driver then has a line at its
start, one for each exchange with the instrument, and one with its outcome.
"""

import json
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from vrc import __version__
from vrc.core.notices import warn
from vrc.core.plan import Plan
from vrc.core.types import Floats
from vrc.hw.drivers import MOTORS, SWITCHES
from vrc.hw.drivers.analyser import ScpiAnalyser
from vrc.hw.drivers.base import Driver
from vrc.hw.transport.link import Exchange

FORMAT_VERSION = 2
"""Version 1 has the same keys. In it, the driver of the analysers sent other commands."""
SUFFIX = ".transcript"
_LONGEST_WHOLE, _KEPT_BYTES = 1024, 96
"""An array of more bytes than the first number keeps the second number of them at each end."""
_TIME_DIGITS = 6
_NUMBERS = re.compile(rb"[-+0-9.Ee,\s]+")
_BLOCK = re.compile(rb"#([1-9])")

T = TypeVar("T")


def transcript_of(output: Path) -> Path:
    """The transcript that is written beside an output file."""
    return output.with_name(output.name + SUFFIX)


class Transcript:
    """Appends to a file. If that fails, the measurement goes on without it."""

    def __init__(self, path: Path, drivers: Mapping[str, Driver[Any]], plan: Plan | None) -> None:
        self._path, self._drivers, self._began = path, drivers, time.monotonic()
        self._file = path.open("ab", buffering=0)
        if self._file.tell():
            self._file.write(b"\n")  # a kill may have cut the last line short
        self._write(
            {
                "vrc_transcript": FORMAT_VERSION,
                "vrc_version": __version__,
                "began": datetime.now(UTC).isoformat(timespec="milliseconds"),
                "plan": plan and [plan.start, plan.stop, plan.points, plan.ports],
                "devices": {name: _driver_entry(driver) for name, driver in drivers.items()},
            }
        )
        for driver in drivers.values():
            driver.link.listener = self._exchange

    def record(self, name: str, method: str, arguments: Any, step: Callable[[], T]) -> T:
        """Do the step that calls this method of a device, and write down its outcome."""
        plain = [] if method == "configure" else summary(arguments)  # its plan is in the header
        self._write(
            {"t": self._since(time.monotonic()), "device": name, "call": method, "with": plain}
        )
        try:
            result = step()
        except BaseException as error:
            self._write({"raised": error_kind(error), "message": str(error)})
            raise
        self._write({"returned": summary(result)})
        return result

    def close(self) -> None:
        """Stop listening to the instruments."""
        for driver in self._drivers.values():
            driver.link.listener = None
        with suppress(OSError):
            self._file.close()

    def _exchange(self, exchange: Exchange) -> None:
        line: dict[str, Any] = {"t": self._since(exchange.began), "sent": exchange.command}
        if exchange.reply:
            line["reply"] = shortened(b"".join(exchange.reply))
        if exchange.error:
            line["error"] = exchange.error
        self._write(line | {"end": self._since(exchange.ended)})

    def _since(self, moment: float) -> float:
        return round(moment - self._began, _TIME_DIGITS)

    def _write(self, line: Mapping[str, Any]) -> None:
        if self._file.closed:
            return
        try:
            self._file.write(json.dumps(line).encode() + b"\n")
        except OSError as error:
            self.close()
            text = (
                f"{self._path} cannot be written ({error.strerror}), so the transcript ends here."
            )
            warn("transcript-incomplete", text, path=str(self._path))


def error_kind(error: BaseException) -> str:
    """What matters of an exception in a replay. Its wording may change between versions."""
    return "OSError" if isinstance(error, OSError) else type(error).__name__


def summary(value: Any) -> Any:
    """A value as JSON can hold it. Of an array, only the shape and both ends are kept."""
    if isinstance(value, np.ndarray):
        ends = np.asarray(value[[0, -1]], complex).ravel().view(float)
        return {"shape": list(value.shape), "ends": [f"{number:.9g}" for number in ends]}
    if isinstance(value, set | frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple):
        return [summary(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def shortened(reply: bytes) -> str | dict[str, Any]:
    """A reply as text, one character for each byte. Of a long array, only both ends are kept."""
    start = _payload_start(reply)
    is_text = _NUMBERS.fullmatch(reply, start, start + _KEPT_BYTES)
    if len(reply) <= _LONGEST_WHOLE or not (start or is_text):
        return reply.decode("latin-1")
    head, tail = reply[: start + _KEPT_BYTES], reply[-_KEPT_BYTES:]
    short = {"head": head.decode("latin-1"), "tail": tail.decode("latin-1"), "bytes": len(reply)}
    if is_text:
        separators = np.frombuffer(reply, np.uint8)[start:]
        separators = (separators == ord(",")) | (separators <= ord(" "))
        short["numbers"] = np.count_nonzero(separators[:-1] > separators[1:]) + (not separators[0])
    return {key: summary(value) for key, value in short.items()}


def expanded(reply: str | Mapping[str, Any]) -> bytes:
    """The inverse of `shortened`. A straight line replaces the values that were left out."""
    if isinstance(reply, str):
        return reply.encode("latin-1")
    head, tail = (str(reply[end]).encode("latin-1") for end in ("head", "tail"))
    size = int(reply["bytes"])
    start = _payload_start(head)
    after = size - start - int(head[2:start]) if start else 0  # the bytes after a block
    if after < 0 or after > _KEPT_BYTES // 2:  # it was not a whole block
        return head.ljust(size - len(tail), b"0") + tail
    first, last, ending = head[start:], tail[: len(tail) - after], tail[len(tail) - after :]
    if "numbers" not in reply:
        missing = (size - start - after - len(first)) // 8 - len(last) // 8
        last = last[len(last) % 8 :]
        ends = np.frombuffer(first[-8:] + last[:8], "<f8")
        payload = first + _between(ends[0], ends[1], missing).astype("<f8").tobytes() + last
        return head[:start] + payload.ljust(size - start - after, b"0") + ending
    # The number at each cut may be incomplete, so it is replaced too.
    first = re.sub(rb"[^,\s]*\Z", b"", first)
    last = re.sub(rb"\A[^,\s]*", b"", last)
    before, later = (part.replace(b",", b" ").split() for part in (first, last))
    line = _between(float(before[-1]), float(later[0]), reply["numbers"] - len(before + later))
    payload = first + ",".join(map(repr, line.tolist())).encode() + last
    length = str(len(payload)).zfill(start - 2).encode()
    return (b"#%d%s" % (len(length), length) if start else b"") + payload + ending


def _between(first: float, last: float, count: int) -> Floats:
    with np.errstate(all="ignore"):
        return np.linspace(first, last, count + 2)[1:-1]


def _payload_start(reply: bytes) -> int:
    """The length of the header of an IEEE 488.2 block, or 0 for any other reply."""
    block = _BLOCK.match(reply)
    return 2 + int(block[1]) if block and reply[2 : 2 + int(block[1])].isdigit() else 0


def _driver_entry(driver: Driver[Any]) -> dict[str, Any]:
    """What a replay needs to make the same driver."""
    if isinstance(driver, ScpiAnalyser):
        kind, name = "analyser", driver.family
    else:
        tables: dict[str, Mapping[str, type]] = {"motor": MOTORS, "switch": SWITCHES}
        known = {c: (kind, name) for kind, table in tables.items() for name, c in table.items()}
        kind, name = next((known[c] for c in type(driver).__mro__ if c in known), ("", ""))
    keys = driver.options.model_dump(mode="json", include=set(driver.table.model_fields))
    return {"kind": kind, "driver": name, "keys": keys}
