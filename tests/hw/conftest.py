import signal

import pytest


@pytest.fixture(autouse=True)
def deadline():
    """Fail a test that hangs. Every socket has a time-out too, for systems without alarms."""
    if not hasattr(signal, "SIGALRM"):
        yield
        return
    before = signal.signal(signal.SIGALRM, lambda *_: pytest.fail("The test hung."))
    signal.alarm(180)
    yield
    signal.alarm(0)
    signal.signal(signal.SIGALRM, before)
