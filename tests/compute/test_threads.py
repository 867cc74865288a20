from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from vrc.compute import threads


@pytest.mark.parametrize(
    ("variable", "cpus", "set_by_user", "expected"),
    [(8, 6, None, 6), (3, 6, None, 3), (8, 6, 2, 2)],
)
def test_the_tightest_limit_counts(monkeypatch, variable, cpus, set_by_user, expected):
    monkeypatch.setenv("NUMBA_NUM_THREADS", str(variable))
    monkeypatch.setattr(threads, "available_cpus", lambda: cpus)
    monkeypatch.setattr(threads, "numba_has_threads", lambda: set_by_user is not None)
    monkeypatch.setattr(numba, "get_num_threads", lambda: set_by_user)
    assert threads.count() == expected


def test_a_limit_holds_for_one_thread_and_ends():
    usual = threads.count()
    with threads.limited(usual + 1), ThreadPoolExecutor(1) as pool:
        assert (threads.count(), pool.submit(threads.count).result()) == (usual + 1, usual)
    assert threads.count() == usual
