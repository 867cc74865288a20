"""Size limits, far above real use, so that a wrong or foreign file is refused at once."""

from .errors import VrcError

MAX_POINTS = 1_000_001
MAX_PORTS = 32
MAX_STATES = 1_000_000
MAX_SWEEP_BYTES = 2**29
MAX_ARRAY_BYTES = 2**32


def check_size(place: object, *, points: int = 1, ports: int = 1, states: int = 1) -> None:
    """Refuse a campaign or a sweep past the limits, before anything is allocated for it."""
    for count, limit, what in (
        (points, MAX_POINTS, "frequency points"),
        (ports, MAX_PORTS, "ports"),
        (states, MAX_STATES, "sweeps"),
        (8 * points * ports**2, MAX_SWEEP_BYTES, "bytes in one sweep"),
    ):
        if count > limit:
            raise VrcError(
                f"{place}: {count:,} {what}, past the limit of {limit:,}. "
                "Split the measurement into smaller parts."
            )


def check_array_bytes(place: object, count: int) -> None:
    """The same for arrays that are read whole."""
    if count > MAX_ARRAY_BYTES:
        raise VrcError(
            f"{place}: {count:,} bytes to hold in memory, past the limit of {MAX_ARRAY_BYTES:,}. "
            "Split the measurement into smaller parts."
        )
