"""Closing a console on Windows, with a stand-in for the system."""

import signal
import threading
import time

import pytest

from vrc.cli import interrupts


def test_the_process_lives_until_the_motors_have_stopped(monkeypatch):
    if signal.getsignal(signal.SIGINT) != signal.default_int_handler:
        pytest.skip("this process ignores Ctrl-C")
    monkeypatch.setattr(interrupts, "_CLOSING_SECONDS", 60)
    handlers, order = {}, []

    def windows():
        order.append(("process ended", next(iter(handlers))(2)))

    closing = threading.Thread(target=windows)
    with interrupts.console_guard(handlers.__setitem__, lambda function: function):
        assert not next(iter(handlers))(0)  # Ctrl-C is left to Python
        with pytest.raises(KeyboardInterrupt):
            closing.start()
            for _ in range(6000):
                time.sleep(0.01)
        time.sleep(0.02)
        order.append("motors stopped")
    closing.join(60)
    assert order == ["motors stopped", ("process ended", True)]
    assert list(handlers.values()) == [False]
