"""Crashes, resuming, and the journal behind them."""

import errno
import os
import re
import shutil
import time
import warnings
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import vrc
from benchmarks.faults import PROCESSES
from tests.hw.rig import LOADS, TURN, Toy, assert_true_to_the_toy, serving
from vrc import Plan, VrcError, VrcWarning, hw
from vrc.files import journal

pytestmark = pytest.mark.filterwarnings("ignore::vrc.VrcWarning")


def bench(seed=0, **known):
    return hw.InstrumentBench(Toy(seed), **known)


def first(count, plan=TURN):
    return replace(plan, states=plan.states[:count])


def interrupt(output, after=3):
    def stop(done, total):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt, match=f"{after} of 8 sweeps are safe"):
        hw.measure(bench(), TURN, output, progress=stop, force=True)
    return journal.journal_of(output)


@pytest.fixture
def output(tmp_path):
    return tmp_path / "run[1].h5"


def test_a_partial_measurement_opens_under_either_name(output):
    for name in (interrupt(output), output):
        with pytest.warns(VrcWarning, match="partial measurement: 3 of 8"):
            partial = vrc.load(name)
        assert_true_to_the_toy(partial, first(3))
    assert not output.exists()
    whole = hw.measure(bench(), TURN, output, resume=True)
    np.testing.assert_array_equal(whole.log["time_s"][:3], partial.log["time_s"])
    with pytest.raises(VrcError, match="Load the measurement again"):
        partial.read([0])


def test_a_journal_of_version_1_opens():
    partial = vrc.load(Path(__file__).parents[1] / "data/formats/measurement-v1.h5.journal")
    assert [(s.angle, s.load) for s in partial.states] == [(0, "open"), (0, "short"), (90, "open")]
    expected = (1 + 1j) * np.arange(12).reshape(3, 2, 2) + 100 * np.arange(3).reshape(3, 1, 1, 1)
    np.testing.assert_array_equal(partial.s, expected)
    assert (partial.volume, partial.log["angle_reached_deg"].tolist()) == (2, [0.1, 0.1, 90.1])


def test_a_journal_cut_anywhere_keeps_every_whole_sweep(output):
    path = interrupt(output)
    data, offsets = path.read_bytes(), journal.scan(path).campaign.sweeps.offsets
    ends = [*offsets[1:], len(data)]
    cuts = [0, 5, 20, 500, *(end + by for end in (offsets[0], *ends) for by in (-1, 0, 7, 13))]
    for cut in cuts:
        # After a power cut, a file's last block can also be there, and hold zeros.
        path.write_bytes(data[:cut] + b"\0" * 64 * (cut % 2 and cut >= offsets[0]))
        seen = []
        whole = hw.measure(bench(), TURN, output, resume=True, progress=lambda n, _: seen.append(n))  # noqa: B023
        assert seen[0] == 1 + sum(end <= cut for end in ends)
        assert_true_to_the_toy(whole, TURN)
        output.unlink()


def test_damage_is_found_and_never_read_as_data(output):
    path = interrupt(output, 6)
    data, offsets = path.read_bytes(), journal.scan(path).campaign.sweeps.offsets
    path.write_bytes(data[: offsets[2]] + data[offsets[1] :])  # one sweep twice
    assert_true_to_the_toy(vrc.load(path), first(2))
    path.write_bytes(data[: offsets[1] + 40] + b"1234" + data[offsets[1] + 44 :])
    assert_true_to_the_toy(vrc.load(path), first(1))
    path.write_bytes(data[:200] + b"1234" + data[204:])
    with pytest.raises(VrcError, match="header is damaged"):
        hw.measure(bench(), TURN, output, resume=True)
    for start, message in (
        (b"vrc-journal 2\n", "newer vrc"),
        (b"my own notes", "not a vrc journal"),
    ):
        path.write_bytes(start)
        with pytest.raises(VrcError, match=message):
            hw.measure(bench(), TURN, output)
        assert path.read_bytes() == start


def test_damage_before_the_end_is_told(output):
    plan = replace(TURN, points=201)
    with pytest.raises(ZeroDivisionError):
        hw.measure(bench(), plan, output, progress=lambda done, _: 1 / (done - 6))
    path = journal.journal_of(output)
    data = bytearray(path.read_bytes())
    data[journal.scan(path).campaign.sweeps.offsets[2] + 99] ^= 1
    path.write_bytes(data)
    with pytest.warns(VrcWarning, match="damaged at sweep 3"):
        assert_true_to_the_toy(hw.measure(bench(), plan, output, resume=True), plan)


@pytest.mark.parametrize(
    ("other", "plan", "message"),
    [
        (bench(), replace(TURN, points=12), "frequencies have changed"),
        (bench(), replace(TURN, stop=2.1e9), "frequencies have changed"),
        (bench(), replace(TURN, states=TURN.states[::-1]), "states, or their order"),
        (bench(), first(7), "states, or their order"),
        (bench(seed=1), TURN, "instruments analyser seed was 0 and is now 1"),
        (bench(volume=3.0), TURN, "volume was None and is now 3.0"),
        (bench(loads={"open": 1}), TURN, "loads open was None"),
    ],
)
def test_a_changed_measurement_is_not_resumed(output, other, plan, message):
    path = interrupt(output)
    before = path.read_bytes()
    for run in (hw.measure, hw.dry_run):
        with pytest.raises(VrcError, match=message):
            run(other, plan, output, resume=True)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "change",
    [{"analyser": "keysight-pna"}, {"chamber": Toy(1)}, {"keys": {"analyser": "power_dbm=0"}}],
)
def test_a_changed_instrument_is_not_resumed(output, change):
    with serving(output.parent, TURN) as (_, path), pytest.raises(ZeroDivisionError):
        hw.measure(hw.InstrumentBench.load(path), TURN, output, progress=lambda *_: 1 / 0)
    with (
        serving(output.parent, TURN, **change) as (_, path),
        pytest.raises(VrcError, match="cannot be resumed: instruments analyser"),
    ):
        hw.measure(hw.InstrumentBench.load(path), TURN, output, resume=True)


def test_nothing_is_overwritten_without_force(output):
    interrupt(output)
    with pytest.raises(VrcError, match=r"3 of 8 sweeps.*resume=True.*force=True"):
        hw.measure(bench(), TURN, output)
    assert hw.dry_run(bench(), TURN, output, resume=True)["sweeps"] == 5
    assert hw.dry_run(bench(), TURN, output, force=True)["sweeps"] == 8
    assert len(vrc.load(output)) == 3
    old = hw.measure(bench(1), TURN, output, force=True).s
    with pytest.raises(VrcError, match="exists"):
        hw.measure(bench(), TURN, output)
    np.testing.assert_array_equal(vrc.load(output).s, old)


def advised(error):
    """The keywords of the sentence that says how to continue."""
    text = " ".join([str(error.value), *getattr(error.value, "__notes__", [])])
    return dict.fromkeys(re.findall(r"`(\w+)=True`", re.search("Continue[^,]*", text)[0]), True)


@pytest.mark.parametrize("then", [None, {}, {"resume": True}])
def test_after_a_forced_run_has_failed_each_advice_keeps_its_sweeps(output, then):
    old = hw.measure(bench(1), TURN, output).s
    with pytest.raises(ZeroDivisionError) as error:
        hw.measure(bench(), TURN, output, force=True, progress=lambda done, _: 1 / (done - 3))
    for run in () if then is None else (hw.dry_run, hw.measure):
        with pytest.raises(VrcError, match="holds 3 of 8 sweeps") as error:
            run(bench(), TURN, output, **then)
    np.testing.assert_array_equal(vrc.load(output).s, old)
    seen = []
    whole = hw.measure(
        bench(), TURN, output, progress=lambda n, _: seen.append(n), **advised(error)
    )
    assert_true_to_the_toy(whole, TURN)
    assert seen[0] == 4


def test_an_output_that_is_open_in_another_program_loses_no_sweep(output, monkeypatch):
    """Windows refuses to replace such a file."""

    def denied(source, target):
        raise PermissionError(errno.EACCES, "Access is denied", str(source), None, str(target))

    hw.measure(bench(1), TURN, output)
    with monkeypatch.context() as patch, pytest.raises(VrcError, match="8 of 8") as error:
        patch.setattr(os, "replace", denied)
        hw.measure(bench(), TURN, output, force=True)
    assert str(error.value).startswith(f"{output} could not be")
    assert "program" in str(error.value) and "room" not in str(error.value)
    assert_true_to_the_toy(hw.measure(bench("not swept"), TURN, output, **advised(error)), TURN)


def test_a_second_writer_is_refused_before_it_touches_the_bench(output):
    def second(done, total):
        for flags in ({}, {"resume": True}, {"force": True}):
            with pytest.raises(VrcError, match="Another process is measuring"):
                hw.measure(hw.InstrumentBench(Toy("cannot be swept")), TURN, output, **flags)
        assert len(vrc.load(output)) == done

    assert_true_to_the_toy(hw.measure(bench(), TURN, output, progress=second), TURN)


def test_a_crash_while_the_file_is_made_needs_no_instruments_to_finish(output):
    path = interrupt(output, 8)
    data = path.read_bytes()
    output.with_name(f".0123abcd-{output.name}").write_text("half an HDF5 file")
    for _ in ("before the file had its name", "before the journal was removed"):
        path.write_bytes(data)
        assert_true_to_the_toy(
            hw.measure(bench("cannot be swept"), TURN, output, resume=True), TURN
        )
        assert list(output.parent.iterdir()) == [output]


def test_a_full_disk_at_any_write_loses_nothing(output, monkeypatch):
    reported = []
    for failing in range(12):  # the header, the folder, eight sweeps, the HDF5 file, the folder
        calls = iter(range(99))

        def fsync(descriptor, calls=calls, failing=failing):
            if next(calls) == failing:
                raise OSError(errno.ENOSPC, "full")

        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", fsync)
            try:
                hw.measure(bench(), TURN, output)
            except VrcError as error:
                assert "could not be written" in str(error)
                assert not output.exists()
                reported.append(failing)
        assert_true_to_the_toy(hw.measure(bench(), TURN, output, resume=True), TURN)
        output.unlink()
    # Not every system can sync a folder.
    assert reported == [0, *range(2, 11)] or (os.name == "nt" and reported == list(range(10)))


def test_a_disk_that_is_too_small_is_refused_at_the_start(output, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=5000))
    with pytest.raises(VrcError, match="kB of disk space"):
        hw.measure(bench("cannot be swept"), TURN, output)
    assert list(output.parent.iterdir()) == []


def measure_until_killed(path, plan, output, pipe):
    warnings.simplefilter("ignore")
    pipe.send(0)
    instruments = hw.InstrumentBench.load(path)
    hw.measure(instruments, plan, output, resume=True, progress=lambda done, _: pipe.send(done))
    time.sleep(60)


def reports(pipe):
    """What a dead child had reported."""
    try:
        while pipe.poll(30):
            yield pipe.recv()
    except (EOFError, OSError):
        return


def test_kills_at_random_moments_lose_double_and_mislabel_nothing(output):
    plan = Plan.turns(1e9, 2e9, 101, angles=30, positions=[(0, 0), (1, 1)], loads=LOADS)
    rng, times, kills = np.random.default_rng(6), np.empty(0), 0
    with serving(output.parent, plan) as (_, path):
        while kills < 12:
            pipe, end = PROCESSES.Pipe(duplex=False)
            child = PROCESSES.Process(target=measure_until_killed, args=(path, plan, output, end))
            child.start()
            end.close()
            try:
                # One in six dies while it sets up; the others after a few sweeps.
                sweeps = (
                    0 if kills % 6 == 5 else min(rng.integers(1, 4), len(plan.states) - len(times))
                )
                reported = [pipe.recv() for _ in range(1 + sweeps) if pipe.poll(60)]
                time.sleep(rng.uniform(0, 0.01 if sweeps else 0.05))
            finally:
                child.kill()
                child.join(30)
            reported += reports(pipe)
            kept = vrc.load(output)
            assert_true_to_the_toy(kept, first(len(kept), plan))
            assert reported[1:] == list(range(len(times) + 1, len(times) + len(reported)))
            assert len(kept) >= max(*reported, len(times))
            np.testing.assert_array_equal(kept.log["time_s"][: len(times)], times)
            times = kept.log["time_s"]
            if len(kept) < len(plan.states):
                kills += 1
            else:  # this process was held up, and the kill came too late to count
                hw.measure(hw.InstrumentBench.load(path), plan, output, resume=True)
                output.unlink()
                times, kills = np.empty(0), kills - kills % 6
        whole = hw.measure(hw.InstrumentBench.load(path), plan, output, resume=True)
    assert_true_to_the_toy(whole, plan)
    np.testing.assert_array_equal(whole.log["time_s"][: len(times)], times)
