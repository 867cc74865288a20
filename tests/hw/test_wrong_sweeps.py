"""Laboratory events after which a sweep must not be kept."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import vrc
from tests.hw.rig import NOISE, TURN, Client, Toy, assert_true_to_the_toy, codes, noisy, serving
from vrc import Plan, VrcError, acquire, hw
from vrc.core.notices import collect
from vrc.hw.emulator import ANALYSERS
from vrc.hw.transcripts.replay import replay

load = hw.InstrumentBench.load
SHORT = Plan.turns(1e9, 2e9, 21, angles=2, loads=["open", "short"])
RESTORED = {
    "start": "start frequency changed from",
    "points": "not the 42 numbers expected",
    "logarithmic": "sweep type changed",
    "bandwidth": "IF bandwidth changed",
    "power": "power changed",
    "rf-off": "RF output changed",
    "averaging": "averaging changed",
    "continuous": "trigger mode changed",
    "byte-order": "data format changed",
    "trace": "trace.* changed",
    "correction": "correction changed from 1 to 0",
    "trigger": "S11, S12, S21, S22: the data repeat the previous sweep",
    "abort": "the data repeat the previous sweep",
    "zeros": "the data are zero",
}


@pytest.mark.parametrize("family", ANALYSERS)
def test_each_disturbance_is_undone_and_its_sweep_repeated(tmp_path, family):
    with serving(tmp_path, SHORT, noisy(), analyser=family) as (emulator, path):
        vna, bench = emulator._devices["analyser"], load(path)
        before, clean = dict(vna.values), acquire(Toy(), SHORT).s
        bench.prepare(SHORT)
        during = dict(vna.values)
        for number, (kind, cause) in enumerate(RESTORED.items()):
            if kind not in vna.events() or (kind, family) == ("byte-order", "copper-mountain"):
                continue
            events = [vna.events()[kind]]
            vna.on_trigger = lambda _, events=events: events and events.pop()()
            with collect() as notices:
                s, log = bench.take([SHORT.states[number % 4]])
            assert len(notices) == log["retries"][0] == 1, kind
            assert re.search(cause, notices[0])
            np.testing.assert_allclose(s[0], clean[number % 4], atol=12 * NOISE, err_msg=kind)
            assert settings(vna.values) == settings(during), kind
        bench.close()
        assert settings(vna.values) == settings(before)


def settings(values):
    return {key: value for key, value in values.items() if not key.startswith(("trace", "selec"))}


@pytest.mark.parametrize(
    ("fault", "family", "message"),
    [
        ("reset:4", "keysight-ena", "calibration is lost"),
        ("calibration:4", "keysight-pna", r"calibration S11 was 'Full 2 Port.*now 'Response"),
        (
            "calibration:4",
            "rohde-schwarz",
            "calibration S11 was 'TOSM, CAL' and is now 'FRTR, CAL'",
        ),
        ("trigger:4+", "rohde-schwarz", "wrong sweep 2 times.*trigger was lost"),
        ("zeros:4+", "anritsu-shockline", "wrong sweep 2 times.*data are zero"),
    ],
)
def test_what_cannot_be_undone_ends_a_run_that_resumes(tmp_path, fault, family, message):
    output, options = tmp_path / "run.h5", {"analyser": family, "faults": [f"analyser:{fault}"]}
    with serving(tmp_path, SHORT, noisy(), **options) as (emulator, path), collect():
        with pytest.raises(VrcError, match=rf"(?s){message}.*2 of 4 sweeps are safe"):
            hw.measure(load(path, retries=1), SHORT, output)
        if fault.startswith("calibration"):
            with pytest.raises(VrcError, match="cannot be resumed: instruments analyser calibr"):
                hw.measure(load(path), SHORT, output, resume=True)
        vna = emulator._devices["analyser"]
        vna.faults.clear()
        vna.values.update(vna.defaults)  # the operator recalls the calibration
        assert_true_to_the_toy(hw.measure(load(path), SHORT, output, resume=True), SHORT, NOISE)
    assert replay(tmp_path / "run.h5.transcript")["runs"] >= 2


def test_a_lost_trigger_does_not_bring_back_a_rejected_sweep(tmp_path):
    faults = ["analyser:correction:3", "analyser:trigger:4"]
    with serving(tmp_path, SHORT, noisy(), faults=faults) as (_, path), collect():
        assert_true_to_the_toy(acquire(load(path), SHORT), SHORT, NOISE)


def test_without_noise_a_copy_is_found_when_the_stirrer_has_turned(tmp_path):
    with serving(tmp_path, TURN, faults=["analyser:trigger:4"]) as (_, path), collect() as notices:
        assert "noise_free = true" in path.read_text()
        assert_true_to_the_toy(acquire(load(path), TURN), TURN)
    assert codes(notices) == ["sweep-repeated"]


def test_an_analyser_that_takes_one_command_in_a_line_is_checked_too(tmp_path):
    with serving(tmp_path, SHORT, noisy(), faults=["analyser:power:3"]) as (emulator, path):
        vna = emulator._devices["analyser"]
        answer = vna.answer
        vna.answer = lambda line: answer(line.partition(";")[0])
        with collect() as notices:
            assert_true_to_the_toy(acquire(load(path), SHORT), SHORT, NOISE)
    assert codes(notices) == ["sweep-repeated"]


def test_selecting_another_trace_cannot_exchange_parameters(tmp_path):
    with serving(tmp_path, SHORT) as (emulator, path):
        vna, bench = emulator._devices["analyser"], load(path)
        answer = vna.answer
        bench.prepare(SHORT)
        vna.answer = lambda line: answer("CALC:PAR:SEL 'Trc1'") or answer(line)  # the front panel
        np.testing.assert_array_equal(bench.take(SHORT.states)[0], acquire(Toy(), SHORT).s)
        bench.close()


@pytest.mark.parametrize("family", ANALYSERS)
def test_a_calibration_that_is_not_full_never_passes_in_silence(tmp_path, family):
    with serving(tmp_path, SHORT, analyser=family) as (emulator, path):
        values = emulator._devices["analyser"].values
        values["calibration"] = "response"
        with collect() as notices:
            hw.dry_run(load(path), SHORT)
        assert codes(notices) == ["calibration-not-full"]
        values["calibration"] = "one-port"
        if family.startswith("anritsu"):  # it gives the type, but nothing for each trace
            with pytest.warns(vrc.VrcWarning, match="FULLB"):
                hw.dry_run(load(path), SHORT)
            return
        with pytest.raises(VrcError, match="calibration does not cover S12, S21"):
            hw.dry_run(load(path), SHORT)
        path.write_text(
            path.read_text().replace("noise_free", "allow_uncorrected = true\nnoise_free")
        )
        with collect() as notices:
            described = acquire(load(path), SHORT).provenance["instruments"]["analyser"]
        assert codes(notices) == ["uncorrected"]
        assert (described["corrected"], described["calibration"]["S21"]) == (False, "off")


def test_the_time_gate_of_a_copper_mountain_does_not_reach_the_data(tmp_path):
    with serving(tmp_path, SHORT, analyser="copper-mountain") as (emulator, path):
        with Client(emulator, "analyser") as panel:
            assert panel.ask("CALC:DATA:SDAT?") == panel.ask("SENS:DATA:CORR? S11")
            panel.write("CALC:FILT:TIME:STAT ON")
            assert panel.ask("CALC:DATA:SDAT?") != panel.ask("SENS:DATA:CORR? S11")
        assert_true_to_the_toy(acquire(load(path), SHORT), SHORT)


def test_a_switch_that_falls_back_during_a_sweep_is_set_again(tmp_path):
    with serving(tmp_path, SHORT, faults=["switch:reset:3"]) as (_, path), collect() as notices:
        assert_true_to_the_toy(acquire(load(path), SHORT), SHORT)
    assert "device-displaced" in codes(notices)


def test_a_journal_from_before_calibrations_were_recorded_resumes(tmp_path):
    journal = Path(__file__).parents[1] / "data/formats/instruments-v1.h5.journal"
    shutil.copy(journal, tmp_path / "run.h5.journal")
    with serving(tmp_path, TURN) as (_, path):
        assert_true_to_the_toy(hw.measure(load(path), TURN, tmp_path / "run.h5", resume=True), TURN)


def test_a_change_that_was_seen_counts_even_if_it_is_undone_at_once(tmp_path):
    with serving(tmp_path, SHORT, noisy(), faults=["analyser:power:3"]) as (emulator, path):
        vna = emulator._devices["analyser"]
        answer = vna.answer

        def answer_and_undo(line):
            reply = answer(line)
            if "POW?" in line:
                vna.values["power"] = vna.defaults["power"]
            return reply

        vna.answer = answer_and_undo
        with collect() as notices:
            acquire(load(path), SHORT)
    assert codes(notices) == ["sweep-repeated"]


@pytest.mark.parametrize(
    ("family", "sent", "obeyed", "message"),
    [
        ("rohde-schwarz", "INIT1:CONT 0", "", "trigger mode is 1, although it was set to 0"),
        ("keysight-ena", "TRIG:SOUR BUS", "", "trigger mode is INT, although it was set to BUS"),
        ("keysight-ena", "CALC1:PAR3:DEF S21", "", "trace 3 is S11, although it was set to S21"),
        ("keysight-pna", "S12',S12", "S12',S21", "vrc1_S12 is S21, although it was set to S12"),
    ],
)
def test_a_setting_that_did_not_take_effect_is_refused(tmp_path, family, sent, obeyed, message):
    with serving(tmp_path, SHORT, noisy(), analyser=family) as (emulator, path):
        vna = emulator._devices["analyser"]
        answer = vna.answer
        vna.answer = lambda line: answer(line.replace(sent, obeyed))
        with pytest.raises(VrcError, match=message):
            hw.dry_run(load(path), SHORT)


@pytest.mark.parametrize("family", ["keysight-pna", "keysight-ena", "anritsu-shockline"])
def test_a_two_port_calibration_is_not_full_for_three_antennas(tmp_path, family):
    three = Plan.turns(1e9, 2e9, 11, angles=2, positions=[(0, 0, 0)])
    with serving(tmp_path, three, analyser=family) as (emulator, path), collect() as notices:
        hw.dry_run(load(path), three)
        assert notices == []
        vna = emulator._devices["analyser"]
        answer = vna.answer
        vna.answer = lambda line: (r := answer(line)) and re.sub(rb"(LL|ll |LT)3", rb"\g<1>2", r)
        hw.dry_run(load(path), three)
    assert codes(notices) == ["calibration-not-full"]
