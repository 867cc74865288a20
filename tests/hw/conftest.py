import os
import signal

import pytest

from benchmarks.faults import PRELOADED, PROCESSES
from vrc.hw.bench import session

PROCESSES.set_forkserver_preload([*PRELOADED, "pytest", "tests.hw.test_measurement"])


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


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """Only a power cut shows a sync. The test of a full disk checks that each is asked for."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture(autouse=True)
def no_pause_between_retries(monkeypatch):
    monkeypatch.setattr(session, "LONGEST_PAUSE_SECONDS", 0)
