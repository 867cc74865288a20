"""The same figures in this process, on local cores, on Dask, and after an interruption."""

import os
import signal
import subprocess
import sys
import threading
from types import SimpleNamespace

import psutil
import pytest
from distributed import Client, LocalCluster

import vrc
from tests.studies.tools import ROOM, TINY, noisy
from vrc.core import limits
from vrc.core.notices import note
from vrc.studies import workers as pools
from vrc.studies.workers import _follow_parent

GRID = {"plan.angles": [6, 8]}


def doubtful(campaign):
    note("assumed", "This was assumed.", sweeps=len(campaign))
    return noisy(campaign)


def run(**options):
    return vrc.study(ROOM, ["two-antenna", doubtful], **{"trials": 12, "grid": GRID, **options})


def exact(study):
    return repr((study.figures, study.failures, [m.as_dict() for m in study.warnings]))


@pytest.fixture(scope="module")
def expected():
    return exact(run(workers=1))


def test_local_workers_need_no_main_guard_and_give_the_same_figures(tmp_path):
    (tmp_path / "script.py").write_text(
        "import os, vrc\n"
        "print('once')\n"
        "here, scenario = os.getpid(), vrc.sim.Scenario.load('room.toml')\n"
        "def away(campaign):\n"
        "    print('.', end='', flush=True)\n"
        "    return 0.75 + (os.getpid() != here)\n"
        "found = vrc.study(scenario, ['two-antenna', away], trials=6, workers=2)\n"
        "print(found.row(estimator='away').bias)\n"
        "print(ascii(found.rows(estimator='two-antenna', over='frequency')))\n"
    )
    (tmp_path / "room.toml").write_text(ROOM.to_toml(), encoding="utf-8")
    here = ascii(vrc.study(ROOM, trials=6, workers=1).rows(over="frequency"))
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert (done.stdout.splitlines(), done.stderr) == (["once", "1.0", here], "......")


def test_a_worker_that_dies_gets_a_message():
    with pytest.raises(vrc.VrcError, match="A worker died"):
        vrc.study(TINY, lambda campaign: os._exit(1), trials=4, workers=2)


@pytest.mark.parametrize("platform", sorted({sys.platform, "win32"}))
def test_a_worker_ends_if_its_parent_died_while_it_started(monkeypatch, platform):
    (parent := subprocess.Popen([sys.executable, "-S", "-c", ""])).wait()
    monkeypatch.setattr("vrc.studies.workers.sys", SimpleNamespace(platform=platform, stderr=None))
    ended = threading.Event()
    monkeypatch.setattr(os, "_exit", lambda code: ended.set())
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    _follow_parent(parent.pid)
    assert ended.wait(60)


def test_a_function_that_cannot_travel_gets_a_message():
    lock = threading.Lock()
    with pytest.raises(vrc.VrcError, match=r"cannot be sent.*workers=1"):
        vrc.study(TINY, lambda campaign: lock.locked(), trials=4, workers=2)


def test_dask_gives_the_same_figures_though_a_worker_is_killed(expected):
    # Even with no dashboard, Dask serves status pages, in older versions on every interface.
    pages = "127.0.0.1:0"
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": pages}
    scheduler = {"dashboard": False, "dashboard_address": pages}
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=2, scheduler_kwargs=scheduler, **loopback
        ) as c,
        Client(c) as client,
    ):
        workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
        sockets = [s for p in [psutil.Process(), *workers] for s in p.net_connections()]
        assert {s.laddr.ip for s in sockets if s.status == "LISTEN"} == {"127.0.0.1"}
        killed = []

        def kill_one(done, total):
            if done == 3:
                workers[0].kill()
                killed.append(done)

        assert exact(run(scheduler=c.scheduler_address, progress=kill_one)) == expected
        assert killed and len(workers) == 2
        places = {"scheduler": client}, {"workers": 1}
        there, here = (vrc.study(TINY, noisy, trials=3, **k) for k in places)
        assert exact(there) == exact(here)
        assert client.status == "running"


def test_an_interrupted_study_resumes_where_it_was(expected, tmp_path):
    path, seen = tmp_path / "study.npz", []

    def interrupt(done, total):
        if done == 11:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(workers=1, trials=8, checkpoint=path, progress=interrupt)
    resumed = run(workers=1, checkpoint=path, progress=lambda done, total: seen.append(done))
    assert exact(resumed) == expected and seen == list(range(12, 25))
    assert exact(run(checkpoint=path)) == expected
    assert list(tmp_path.iterdir()) == [path]
    with pytest.raises(vrc.VrcError, match="holds 12 trials already"):
        run(checkpoint=path, trials=5)


@pytest.mark.parametrize(
    ("asked", "gib", "cpus", "expected"),
    [(None, 64, 16, 16), (None, 64, 3, 3), (None, 5, 16, 2), (None, 2, 16, 1), (4, 5, 2, 4)],
)
def test_the_pool_fits_the_limits_of_the_job(monkeypatch, asked, gib, cpus, expected):
    monkeypatch.setattr(pools.loky, "cpu_count", lambda: 61)
    monkeypatch.setattr(pools, "available_cpus", lambda: cpus)
    monkeypatch.setattr(pools, "shared_memory", lambda: gib * 2**30)
    monkeypatch.setattr(limits, "available_memory", lambda: gib * 2**30)
    assert pools._local_workers(asked, 100, 2**30) == expected
    with pytest.raises(vrc.VrcError, match=r"80 workers would need 85.9 GB.*`workers=\d+`"):
        pools._local_workers(80, 100, 2**30)
