"""Transcripts, and their replay as tests of the drivers."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.hw.rig import TURN, Script, assert_true_to_the_toy, block, codes, serving
from vrc import Plan, VrcError, hw
from vrc.core.notices import collect
from vrc.hw.drivers.innco import Innco
from vrc.hw.transcripts.replay import replay
from vrc.hw.transcripts.writer import expanded, shortened
from vrc.hw.transport.link import Link

KEPT = sorted((Path(__file__).parents[1] / "data/transcripts").glob("*.transcript"))
"""Add a user's transcript to this folder, and it becomes a test."""
LONG = Plan.turns(1e9, 2e9, 401, angles=2, loads=["open", "short"])


@pytest.mark.parametrize("path", KEPT, ids=lambda path: path.stem)
def test_a_kept_transcript_replays(path, cli):
    code, out, err = cli("replay", path, "--format", "json")
    assert code == 0, err
    assert json.loads(out)["commands"] > 0


@pytest.mark.parametrize("analyser", ["keysight-pna", "copper-mountain"])
def test_every_command_is_there_with_its_time_and_bulk_data_are_short(tmp_path, analyser):
    with serving(tmp_path, LONG, analyser=analyser) as (emulator, path):
        heard = []
        for device in emulator._devices.values():
            device.answer = lambda line, answer=device.answer: heard.append(line) or answer(line)
        hw.measure(hw.InstrumentBench.load(path), LONG, tmp_path / "run.h5")
    lines = (tmp_path / "run.h5.transcript").read_text().splitlines()
    sent = [line for line in map(json.loads, lines) if "sent" in line]
    assert sorted(line["sent"] for line in sent) == sorted(heard)
    assert np.all(np.diff([line[key] for line in sent for key in ("t", "end")]) >= 0)
    assert max(map(len, lines)) < 1600 < 401 * 16
    assert replay(tmp_path / "run.h5.transcript")["commands"] == len(heard)


@given(
    st.integers(130, 400),
    st.sampled_from(["binary", "text", "text in a block", "lines in a block"]),
    st.sampled_from([b"", b"\r"]),
)
def test_a_shortened_array_keeps_its_length_and_ends_and_a_linear_grid(count, form, ending):
    values = np.linspace(1e9, 3.25e9, count)
    reply = ("\n" if "lines" in form else ",").join(f"{x:+.12E}" for x in values).encode()
    if form != "text":
        reply = block(values) if form == "binary" else b"#9%09d%s" % (len(reply), reply)
    short = json.loads(json.dumps(shortened(reply + ending + b"\n")))
    assert isinstance(short, dict)
    link = Link("here", lambda: Script([("D?", expanded(short)[:-1])]), 1)
    np.testing.assert_allclose(link.values("D?", count, form == "binary"), values, rtol=1e-11)


def test_a_driver_that_behaves_differently_fails_the_replay(monkeypatch):
    path = next(path for path in KEPT if path.stem == "emulator-v1")
    for name, value, message in (
        ("position_query", "RP", r"line \d+: the driver sent 'RP', and not 'CP'"),
        ("stop", lambda motor: None, "did not send 'LD 1 DV'"),
        (
            "position",
            lambda motor: motor._number("CP") + 0.25,
            "returned 0.25; before, it returned 0",
        ),
    ):
        with monkeypatch.context() as patch, pytest.raises(VrcError, match=message):
            patch.setattr(Innco, name, value)
            replay(path)


def test_a_transcript_that_was_cut_or_is_foreign(tmp_path):
    text, path = KEPT[0].read_text(), tmp_path / "x"
    path.write_text(text[: len(text) // 2] + "\n" + text)  # a kill, and then the next run
    assert replay(path)["calls"] > replay(KEPT[0])["calls"]
    for content, message in (
        ("my notes\n[1]\n", "is not a transcript"),
        ('{"vrc_transcript": 3}', "version 2, not 3"),
        (text.replace('"call": "open"', '"call": "__init__"'), "line .* not written by vrc"),
    ):
        path.write_text(content)
        with pytest.raises(VrcError, match=message):
            replay(path)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a link to a disk that is always full")
def test_a_transcript_that_cannot_be_written_does_not_end_the_run(tmp_path):
    with serving(tmp_path, TURN) as (_, path), collect() as notices:
        bench = hw.InstrumentBench.load(path)
        (tmp_path / "run.h5.transcript").symlink_to("/dev/full")
        assert_true_to_the_toy(hw.measure(bench, TURN, tmp_path / "run.h5"), TURN)
    assert codes(notices) == ["transcript-incomplete"]
