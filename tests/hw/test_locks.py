"""One user at a time."""

import pytest

from tests.hw.rig import TURN, assert_true_to_the_toy, serving
from vrc import VrcError, hw
from vrc.hw.transport.locks import instrument_key

load = hw.InstrumentBench.load


def test_a_second_user_is_refused_before_it_sends_anything(tmp_path):
    with serving(tmp_path, TURN) as (emulator, path):
        other = tmp_path / "other.toml"
        other.write_text(path.read_text().replace("TCPIP::127.0.0.1", "tcpip0::localhost"))

        def intrude(done, _):
            for second in (
                lambda: hw.dry_run(load(other), TURN),
                lambda: hw.measure(load(path), TURN, tmp_path / "other.h5"),
                lambda: hw.check(load(other)),
            ):
                with pytest.raises(VrcError, match="Another vrc on this computer is using the"):
                    second()
            assert [len(s._connections) for s in emulator._servers.values()] == [1, 1, 1]

        campaign = hw.measure(load(path), TURN, tmp_path / "run.h5", progress=intrude)
        assert hw.dry_run(load(other), TURN)["sweeps"] == 8
    assert_true_to_the_toy(campaign, TURN)
    assert not campaign.log["retries"].any()
    assert not list(tmp_path.glob("other.h5*"))


@pytest.mark.parametrize(
    ("a", "b", "same"),
    [
        ("GPIB::7", "gpib0::7::INSTR", True),
        ("GPIB0::7", "GPIB1::7", False),
        ("ASRL3::INSTR", "ASRLCOM3", True),
        ("TCPIP::vna::5025::SOCKET", "TCPIP0::vna::hislip0::INSTR", True),
        ("TCPIP::vna::gpib0,16::INSTR", "TCPIP::vna::gpib0,17::INSTR", False),
        ("TCPIP::127.0.0.1::5025::SOCKET", "TCPIP::127.0.0.1::5026::SOCKET", False),
    ],
)
def test_which_addresses_are_one_analyser(monkeypatch, a, b, same):
    monkeypatch.setattr("socket.gethostbyname", str)  # no name is looked up
    assert (instrument_key(a, True) == instrument_key(b, True)) == same
