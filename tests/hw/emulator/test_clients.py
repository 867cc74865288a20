"""Other people's drivers fetch the right sweep. Each test is skipped without its package."""

from contextlib import closing

import numpy as np
import pytest

from tests.hw.rig import TURN, Client, Toy
from vrc import acquire, hw

S = acquire(Toy(), TURN).s[2]  # at 90 degrees
VISA = {"visalib": "@py", "timeout": 30}


@pytest.fixture
def address(request):
    """The analyser's address, with the stirrer turned. Afterwards its error queue must be empty."""
    with hw.Emulator(Toy(), TURN, analyser=request.param) as emulator:
        with Client(emulator, "stirrer") as stirrer:
            stirrer.ask("LD 90 DG NP GO")
        yield emulator.addresses["analyser"]
        assert emulator._devices["analyser"].errors == []


@pytest.mark.parametrize("address", ["keysight-pna"], indirect=True)
def test_qcodes_pna(address):
    pytest.importorskip("qcodes")
    from qcodes.instrument_drivers.Keysight import KeysightN5245A

    with closing(KeysightN5245A("pna", address, **VISA)) as pna:
        np.testing.assert_array_equal(pna.frequency_axis(), TURN.frequency)
        trace = pna.traces[0]
        for i, j in np.ndindex(2, 2):
            trace.trace(f"S{i + 1}{j + 1}")
            np.testing.assert_array_equal(trace.polar(), S[:, i, j])
        np.testing.assert_allclose(trace.magnitude(), 20 * np.log10(abs(S[:, 1, 1])), atol=1e-5)
        np.testing.assert_allclose(trace.phase(), np.angle(S[:, 1, 1], deg=True), atol=1e-4)


@pytest.mark.parametrize("address", ["copper-mountain"], indirect=True)
def test_qcodes_copper_mountain(address):
    pytest.importorskip("qcodes")
    from qcodes.instrument_drivers.CopperMountain import CopperMountainM5065

    def complex_from(db, radians):
        return 10 ** (np.array(db) / 20) * np.exp(1j * np.array(radians))

    with closing(CopperMountainM5065("cmt", address, **VISA)) as vna:
        np.testing.assert_allclose(complex_from(*vna.s21()), S[:, 1, 0], rtol=1e-10)
        frequency, *parts = vna.get_s_parameters(30)
    np.testing.assert_array_equal(frequency, TURN.frequency)
    np.testing.assert_allclose(
        complex_from(parts[::2], parts[1::2]), S.reshape(-1, 4).T, rtol=1e-10
    )


@pytest.mark.parametrize("address", ["keysight-ena"], indirect=True)
def test_pymeasure_ena(address):
    pytest.importorskip("pymeasure")
    from pymeasure.instruments.agilent import AgilentE5062A

    endings = {"read_termination": "\n", "write_termination": "\n"}
    ena = AgilentE5062A(address, visa_library="@py", timeout=30_000, **endings)
    with closing(ena.adapter):
        channel = ena.channels[1]
        channel.visible_traces = 2
        channel.traces[2].parameter = "S21"
        channel.traces[2].activate()
        channel.trace_format = "POL"
        ena.trigger_source = "BUS"
        ena.trigger_single()
        ena.wait_for_complete()
        real, imaginary = channel.data
        np.testing.assert_array_equal(channel.frequencies, TURN.frequency)
    np.testing.assert_array_equal(real + 1j * imaginary, S[:, 1, 0])
