"""Reading bench files. Nothing here connects."""

from pathlib import Path

import pytest

from vrc import VrcError, hw

V1 = Path(__file__).parents[1] / "data/formats/bench-v1.toml"
TEXT = V1.read_text(encoding="utf-8")


@pytest.mark.parametrize("encoding", [None, "utf-8-sig", "utf-16"])
def test_version_1(tmp_path, encoding):
    path = tmp_path / "bench.toml" if encoding else V1
    if encoding:
        path.write_text(TEXT, encoding=encoding, newline="\r\n")
    bench = hw.InstrumentBench.load(path, volume=19.0)
    analyser = bench.analyser.options
    assert (analyser.channel, analyser.ports, analyser.if_bandwidth) == (2, (3, 1), 1e3)
    assert (bench.retries, bench.volume, bench.stirrer.options.settle) == (2, 19.0, 1.5)
    assert bench.positioners[1].places == (100, 120.5, 141)
    assert bench.positioners[1].link is bench.stirrer.link
    assert bench.positioners[2].manual
    assert bench.positioners["aut"].options.move == ("MOVE {target:.0f}",)
    assert bench.switch.options.loads["open"] == {"A": 1}
    assert bench.switch.options.loads["50 Ω"] == {"A": 2, "B": 2}


ADDRESS = 'address = "TCPIP::vna.invalid::5025::SOCKET"'
SWITCH = TEXT[TEXT.index('driver = "mini-circuits"') :]
TEMPLATE = 'driver = "template"\naddress = "GPIB0::9::INSTR"\nselect = "A{value}"\n'


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 1", "format_version = 2", "version 1, not 2"),
        (ADDRESS, "", "analyser: address: this key is required"),
        (ADDRESS, 'address = "vna.invalid"', "not a VISA address"),
        (ADDRESS, 'address = "TCPIP::::5025::SOCKET"', "not a VISA address"),
        (ADDRESS, 'address = "TCPIP::?*::INSTR"', "not a VISA address"),
        (ADDRESS, 'address = "TCPIP::vna.invalid::5025"', "not a VISA address"),
        ('"pyvisa-py"', '"some.dll"', "visa: 'some.dll' is not known"),
        ('"auto"', '"keysight"', "Did you mean 'keysight-"),
        ('"auto"', '"virtual"', "analyser: address: unknown key"),
        ('driver = "manual"', "", r"positioners\[2\]: driver: this key is required"),
        ('driver = "manual"', "driver = [1]", r"driver: \[1\] is not known"),
        ("tolerance", "tolerence", "stirrer: tolerence: unknown key. Did you mean 'tolerance'"),
        ("places = [0, 90]", "place = [0, 90]", "Did you mean 'places'"),
        ("places = [0, 90]", "", "places: this key is required"),
        ("[0, 90]", "[90, 90]", "listed twice"),
        ("antennas = [2]", "antennas = [1]", "1 has a positioner already"),
        ("antennas = [2]", "antennas = [0]", "neither a port"),
        ("axis = 1", "axis = 1\nunit = 'cm'", "turns in deg"),
        ("axis = 1", "axis = 1\ntimeout = 3", "must have the same"),
        ("axis = 0", "axis = 1", "same address and axis"),
        ('"20s"', "0", "timeout"),
        ("axis = 1", "axis = 1\nendless = true", "stirrer: endless"),
        ("scale = 8.5", "endless = true", "endless needs unit"),
        ('"POS?"', '{ query = "?", field = 0 }', "position.field"),
        ('"POS?"', '{ query = "?", feild = 1 }', "Did you mean 'field'"),
        (
            "[switch]",
            '[second_stirrer]\ndriver = "manual"\nratio = 2\ngrid = 3\n[switch]',
            "not both",
        ),
        ("{target:.0f}", "{target}\\nRESET", "one line"),
        ("{target:.0f}", "{target.real}", "unknown field"),
        ("{target:.0f}", "{target:;>9}", "unknown field"),
        (" {target:.0f}", "", "needs {target}"),
        ('"STOP"', '"STOP {target}"', "unknown field"),
        ("open = 1", 'open = "1;SETB=1"', "loads.open"),
        (SWITCH, TEMPLATE + 'loads = { open = "1;*RST" }', "loads.open: .* one word"),
        (SWITCH, TEMPLATE + 'loads = { open = "1\\nB2" }', "loads.open: .* one word"),
        (SWITCH, TEMPLATE + "loads = { open = 1, short = 1 }", "same way"),
    ],
)
def test_a_mistake_is_named_with_its_place(tmp_path, old, new, message):
    assert old in TEXT
    path = tmp_path / "bench.toml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(VrcError, match=message) as error:
        hw.InstrumentBench.load(path)
    assert str(error.value).startswith(str(path))
