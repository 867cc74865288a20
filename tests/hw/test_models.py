"""Analysers and connections that differ from the usual model of their family."""

from unittest.mock import MagicMock

import pytest
import pyvisa
from pyvisa.constants import BufferOperation

from tests.hw.rig import NOISE, TURN, Client, assert_true_to_the_toy, codes, noisy, serving
from vrc import Plan, VrcError, acquire, hw
from vrc.core.notices import collect
from vrc.hw.transcripts.replay import replay
from vrc.hw.transport.visa import VisaWire

load = hw.InstrumentBench.load
SELECTING = ["rohde-schwarz", "keysight-pna", "keysight-ena", "anritsu-vectorstar"]


@pytest.mark.parametrize("family", SELECTING)
def test_a_selection_that_waits_for_the_end_of_its_line_exchanges_nothing(tmp_path, family):
    with serving(tmp_path, TURN, analyser=family) as (emulator, path), collect() as notices:
        emulator._devices["analyser"].selects_late = True
        assert_true_to_the_toy(hw.measure(load(path), TURN, tmp_path / "run.h5"), TURN)
    assert notices == []
    assert replay(tmp_path / "run.h5.transcript")["runs"] == 1


@pytest.mark.parametrize("family", SELECTING)
def test_a_selection_that_waits_only_sometimes_exchanges_nothing(tmp_path, family):
    with serving(tmp_path, TURN, analyser=family) as (emulator, path), collect():
        vna = emulator._devices["analyser"]
        answer = vna.answer

        def late_for_data(line):
            vna.selects_late = "SDAT" in line
            return answer(line)

        vna.answer = late_for_data
        assert_true_to_the_toy(acquire(load(path), TURN), TURN)


@pytest.mark.parametrize("late_from", [0, 1], ids=["always", "after the set-up"])
def test_with_late_selections_each_trace_has_its_calibration_checked(tmp_path, late_from):
    with serving(tmp_path, TURN, noisy()) as (emulator, path), collect():
        vna = emulator._devices["analyser"]
        vna.selects_late = late_from == 0
        # S22, which is selected last, stays corrected.
        correction = vna.correction

        def disturb(done, _):
            vna.selects_late = True
            vna.correction = lambda name: "none" if name == "S21" else correction(name)

        with pytest.raises(VrcError, match="does not cover S21"):
            acquire(load(path), TURN, progress=disturb)


@pytest.mark.parametrize(
    "screen", ["S21 S21", "S21 S21 S21 S21", "S11 S21 S21 S22", "S22", "S21 S12 S22 S11"]
)
@pytest.mark.parametrize("faults", [[], ["analyser:trace:3"]], ids=["", "disturbed"])
def test_four_traces_are_enough_and_the_screen_is_restored(tmp_path, screen, faults):
    shown = screen.split()
    with (
        serving(tmp_path, TURN, noisy(), analyser="keysight-ena", faults=faults) as (served, path),
        Client(served, "analyser") as panel,
        collect() as notices,
    ):
        served._devices["analyser"].most_traces = 4
        traces = "".join(f";:CALC:PAR{n}:DEF {name}" for n, name in enumerate(shown, 1))
        panel.ask(f"CALC:PAR:COUN {len(shown)}{traces};*OPC?")
        assert_true_to_the_toy(acquire(load(path), TURN), TURN, NOISE)
        count = int(panel.ask("CALC:PAR:COUN?"))
        assert [panel.ask(f"CALC:PAR{n + 1}:DEF?") for n in range(count)] == shown
    assert set(codes(notices)) <= {"sweep-repeated"}


def test_too_few_traces_for_the_ports_have_a_remedy(tmp_path):
    three = Plan.turns(1e9, 2e9, 11, angles=2, positions=[(0, 0, 0)])
    with serving(tmp_path, three, analyser="keysight-ena") as (emulator, path):
        vna = emulator._devices["analyser"]
        vna.most_traces = 4
        with pytest.raises(VrcError, match=r"refuses the 9 traces.*Allow more traces"):
            acquire(load(path), three)
        assert (vna.errors, vna.values["traces"]) == ([], 1)
        vna.most_traces = 9
        assert_true_to_the_toy(acquire(load(path), three), three)


def test_a_pna_without_calc_x_is_asked_that_only_once(tmp_path):
    options = {"analyser": "keysight-pna", "faults": ["analyser:power:3"]}
    with serving(tmp_path, TURN, noisy(), **options) as (emulator, path), collect() as notices:
        emulator._devices["analyser"].has_calc_x = False
        bench = load(path)
        link, values = bench.analyser.link, bench.analyser.link.values

        def brief_if_refused(command, *rest):
            link.timeout = 0.05 if "CALC1:X?" in command else 30
            try:
                return values(command, *rest)
            finally:
                link.timeout = 30

        link.values = brief_if_refused
        assert_true_to_the_toy(hw.measure(bench, TURN, tmp_path / "run.h5"), TURN, NOISE)
    assert codes(notices) == ["sweep-repeated"]
    transcript = tmp_path / "run.h5.transcript"
    assert transcript.read_text().count(':CALC1:X?", ') == 1
    assert replay(transcript)["runs"] == 1


def test_multiline_trl_is_a_full_calibration(tmp_path):
    with serving(tmp_path, TURN) as (emulator, path), collect() as notices:
        emulator._devices["analyser"].calibration_method = "NMTR"
        described = acquire(load(path), TURN).provenance["instruments"]["analyser"]
    assert (notices, described["calibration"]["S21"]) == ([], "NMTR, CAL")


@pytest.mark.parametrize("visa", ["vendor", "pyvisa-py"])
@pytest.mark.parametrize("address", ["ASRL3::INSTR", "asrl/dev/ttyUSB0", "GPIB0::7::INSTR"])
def test_old_replies_are_discarded_without_a_break_on_a_serial_port(monkeypatch, address, visa):
    """The emulator has no serial port. There, VISA's device clear sends a BREAK."""
    monkeypatch.setattr(pyvisa, "ResourceManager", manager := MagicMock())
    VisaWire(address, visa, "\n", 1)
    resource = manager().open_resource()
    assert resource.clear.called == address.startswith("GPIB")
    if not resource.clear.called:
        assert resource.flush.call_args.args[0] & BufferOperation.discard_receive_buffer


def test_two_stirrers_that_move_together_make_one_turn_of_the_chamber(tmp_path):
    plan = Plan.turns(1e9, 2e9, 11, angles=10)
    with serving(tmp_path, plan, stirrers=2) as (_, path):
        assert_true_to_the_toy(acquire(load(path), plan), plan)
