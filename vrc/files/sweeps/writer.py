"""Touchstone 1 files, written quickly and exactly."""

from collections.abc import Callable

import numpy as np

from vrc.core.types import Complexes, Floats

from . import kernels


def writer(frequency: Floats, ports: int) -> Callable[[Complexes], bytes]:
    """A function from S[frequency, port, port] to Touchstone 1 text that keeps complex64 exact."""
    hertz = [repr(f).removesuffix(".0") for f in frequency.astype(float).tolist()]
    margin = max(map(len, hertz))
    columns, breaks, at = [], [], margin
    for k in range(ports**2):
        # Beyond two ports, each matrix row starts a line, and a line holds four values at most.
        if ports > 2 and k and k % ports % 4 == 0:
            breaks.append(at)
            at += 1 + margin
        columns += [at, at + kernels.CELL]
        at += 2 * kernels.CELL
    blank = np.full((len(hertz), at + 1), ord(" "), np.uint8)
    blank[:, [*breaks, at]] = ord("\n")
    margins = "".join(f.ljust(margin) for f in hertz).encode()
    blank[:, :margin] = np.frombuffer(margins, np.uint8).reshape(-1, margin)

    def write(s: Complexes) -> bytes:
        s = np.ascontiguousarray(s.transpose(0, 2, 1) if ports == 2 else s, np.complex64)
        text = blank.copy()
        values = s.view(np.float32).reshape(len(text), len(columns))
        kernels.print_rows(values, np.array(columns), text)
        return b"# Hz S RI R 50\n" + text.tobytes()

    return write
