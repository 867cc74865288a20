"""A connection to a Dask cluster, for work that would take too long on one computer."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from vrc.core.errors import VrcError
from vrc.core.notices import warn


@contextmanager
def connect(scheduler: Any) -> Iterator[Any]:
    """A Dask `Client`, from an address or as it was given. Its failures become `VrcError`s."""
    try:
        import distributed
    except ImportError:
        raise VrcError('A scheduler needs Dask: pip install "dask[distributed]"') from None
    with ExitStack() as stack:
        if not (client := scheduler):
            raise VrcError("The scheduler's address is empty. Write it as tcp://127.0.0.1:8786.")
        try:
            if not isinstance(client, distributed.Client):
                client = distributed.Client(scheduler, timeout=10, set_as_default=False)
                stack.enter_context(client)
        except (OSError, ValueError, TypeError) as error:
            raise VrcError(
                f"No Dask scheduler answers at {scheduler} ({error}). Start one with "
                "`dask scheduler`, and give its address, as in tcp://127.0.0.1:8786."
            ) from None
        if not client.nthreads():
            warn("no-worker", "The Dask scheduler has no worker yet. vrc waits for one.")
        try:
            yield client
        except distributed.KilledWorker:
            raise VrcError(
                "One task killed several Dask workers. Give each worker more memory, or look in "
                "their logs for a crash."
            ) from None
        except (distributed.CancelledError, distributed.comm.CommClosedError):
            raise VrcError("The Dask scheduler was lost. Start it again.") from None
