"""Port impedances that a field solver such as HFSS writes in comments below each frequency."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vrc.core.errors import VrcError
from vrc.core.notices import note
from vrc.core.types import Array, Ints
from vrc.files.hints import Hints
from vrc.files.text import Text

from .sweep import Traces

# The numbers may touch the keyword, and may continue in further comment lines.
_COMMENT = re.compile(
    rb"(?i)![ \t]*port impedance"
    rb"([-+.\de \t]*+(?:[\r\n]++![ \t]*+[-+.\d][-+.\de \t]*+)*+)(?![^\r\n;,])"
)


def reference_impedances(
    text: Text,
    traces: Traces,
    offsets: Ints,
    stated: tuple[float, ...],
    comments: Sequence[str],
    hints: Hints,
) -> Traces:
    """The traces with the impedances of the comments, if those replace the `stated` ones."""
    second = offsets[1] if len(offsets) > 1 else len(text.data)
    if not _COMMENT.search(text.data, offsets[0], second):
        if hints.impedance == "comments":
            raise VrcError(f"{text.path} has no '! Port Impedance' comments. Give it in ohms.")
        return traces
    if hints.impedance not in (None, "comments"):
        return traces
    ohms = _from_comments(text, traces, offsets)
    head = " ".join(comments).lower()
    if np.array_equal(ohms, np.broadcast_to(traces.ohms, ohms.shape)):
        return traces
    if hints.impedance is None:
        if stated and not re.search(r"not re-?normali[sz]ed", head):
            raise VrcError(
                f"{text.path}: the option line says {stated[0]:g} ohm, but the '! Port Impedance' "
                f"comments say {ohms[0, 0].real:g} ohm. State which the values refer to, with "
                f'`impedance={stated[0]:g}` or `impedance="comments"`.'
            )
        note(
            "impedance-from-comments",
            "the reference impedances were taken from the '! Port Impedance' comments. If the "
            "values refer to another one, state it, as in `impedance=50`",
        )
    waves = re.search(r"uses the (power|pseudo) definition", head)
    if waves and ohms.imag.any() and (ohms.real > 0).all():
        traces = _as_travelling_waves(traces, ohms, waves[1])
    return replace(traces, ohms=ohms)


def _from_comments(text: Text, traces: Traces, offsets: Ints) -> Array:
    """The complex impedances [frequency, port]. Some versions write a matrix for each frequency."""
    found = _COMMENT.findall(text.data, offsets[0])
    ports = round(len({*traces.entries}) ** 0.5)
    try:
        numbers = np.array([block.replace(b"!", b" ").split() for block in found], float)
        ohms = numbers.view(complex).reshape(len(offsets), -1)
        if len(found) != len(offsets) or ohms.shape[1] not in (ports, ports**2):
            raise ValueError
    except ValueError:
        raise VrcError(
            f"{text.path}: its '! Port Impedance' comments do not give {ports} complex value(s) "
            "for each frequency. Export it again, or state the impedance, as in `impedance=50`."
        ) from None
    return ohms if ohms.shape[1] == ports else ohms[:, :: ports + 1]


def _as_travelling_waves(traces: Traces, ohms: Array, waves: str) -> Traces:
    """With complex impedances, power waves and pseudo-waves differ from travelling waves."""
    root = np.sqrt(ohms)
    # Each wave is a multiple of the travelling wave, and the reflected power wave is also shifted.
    incident = (
        root / np.sqrt(ohms.real) if waves == "power" else root * np.sqrt(ohms.real) / abs(ohms)
    )
    scale = np.sqrt(ohms.real) / root if waves == "power" else incident
    shift = 1j * ohms.imag / ohms.real if waves == "power" else 0 * ohms
    values = traces.values.copy()
    for k, (i, j) in enumerate(entry or (0, 0) for entry in traces.entries):
        i, j = (i, j) if ohms.shape[1] > 1 else (0, 0)
        values[:, k] = values[:, k] * incident[:, j] / scale[:, i] - (i == j) * shift[:, i]
    return replace(traces, values=values)
