"""What an analyser's labels say about the calibration of each trace."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass

from vrc.core.notices import Notice

from .dialects import Dialect

_EXACT = ("CAL", "MAST")
_INTERPOLATED = ("CAI", "CAL INT", "INT")
_DOUBTFUL = ("CA?",)
_MIXED = ("CAV",)
_OFF = ("CAL OFF", "CAL OFF!", "", "NONE", "INV")


@dataclass(frozen=True)
class TraceCalibration:
    """The analyser's own words for one trace. Each is None where the analyser cannot say."""

    type: str | None
    state: str | None

    def __str__(self) -> str:
        return ", ".join(word for word in (self.type, self.state) if word) or "unknown"

    @property
    def off(self) -> bool:
        """Whether the trace is not corrected, although the channel's correction is on."""
        state, kind = self.state, self.type or ""
        return (state is not None and state.upper() in _OFF) or kind.upper().startswith("NONE")


def review(
    traces: Mapping[str, TraceCalibration], dialect: Dialect, grid_changed: bool
) -> list[Notice]:
    """The warnings about corrected traces. There is none only for a known full calibration."""
    ports = math.isqrt(len(traces))
    full = dialect.full_calibration.format(n=ports)
    if ports == 1 and dialect.full_one_port:
        full += f"|{dialect.full_one_port}"
    states = {name: (trace.state or "").upper() for name, trace in traces.items()}
    known = (*_EXACT, *_INTERPOLATED, *_DOUBTFUL, *_MIXED, "")
    labels = {name: str(trace) for name, trace in traces.items()}

    def listed(names: list[str]) -> str:
        return f"{', '.join(names)} ({'; '.join(dict.fromkeys(labels[name] for name in names))})"

    notices = []
    if names := [
        name
        for name, trace in traces.items()
        if states[name] in _MIXED or (trace.type and not re.search(full, trace.type, re.I))
    ]:
        text = (
            f"The calibration of {listed(names)} is not known to be a full one. The efficiency "
            "needs a full calibration of all the ports that are used."
        )
        notices.append(Notice("calibration-not-full", text, calibration=labels))
    if names := [n for n, trace in traces.items() if not trace.type or states[n] not in known]:
        text = (
            f"vrc cannot find how {listed(names)} are calibrated. Check on the analyser's screen "
            "that it has a full calibration of all the ports that are used."
        )
        notices.append(Notice("calibration-unknown", text, calibration=labels))
    guessed = grid_changed and not any(states.values())
    if guessed or any(state in _INTERPOLATED for state in states.values()):
        text = (
            f"The analyser's calibration is {'probably ' * guessed}interpolated. Calibrate with "
            "the plan's frequencies."
        )
        notices.append(Notice("calibration-interpolated", text, calibration=labels))
    if names := [name for name in traces if states[name] in _DOUBTFUL]:
        text = (
            f"The analyser marks the calibration of {listed(names)} as doubtful. Calibrate with "
            "the IF bandwidth and attenuation of the measurement."
        )
        notices.append(Notice("calibration-doubtful", text, calibration=labels))
    return notices
