"""The `hill` engine on `esycom`, beside the same model in NumPy and beside its floor."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.fft

import vrc
from vrc.compute import threads
from vrc.core.types import Array
from vrc.sim import Scenario, assembly, normals, seeding
from vrc.sim.engines import hill
from vrc.sim.engines.delays import Response
from vrc.sim.model import Model

from .harness import Row, timed

Normals = Callable[[tuple[Any, ...], int, int], Array]
"""Gives [rows, columns] complex numbers of unit power, for the stream with these labels."""


def with_numpy(scenario: Scenario, normal: Normals, tuned: bool) -> Array:
    """The same model, a whole stirrer turn at a time.

    The general form works in NumPy's default precision and solves for any number of ports. The
    tuned form works in single precision and has the two-port inverse written out.
    """
    plan, kind = scenario.make_plan(), np.complex64 if tuned else np.complex128
    model, points, angles = Model(scenario, plan.frequency), plan.points, scenario.plan.angles
    parts: list[Array] = [np.array([getattr(p, x) for p in model.two_ports], kind) for x in "atb"]
    a, t, b = parts
    amplitude = np.sqrt(model.harmonics)
    phase = np.outer(2 * np.pi * np.arange(angles) / angles, np.arange(len(amplitude)))
    weights = np.stack([amplitude * np.sin(phase), amplitude * np.cos(phase)], axis=2)
    weights = weights.reshape(angles, -1)[:, 1:].astype(a.real.dtype)
    responses = hill._responses(model)
    sigma = scenario.analyser.noise_power**0.5

    def fields(response: Response, labels: tuple[Any, ...], count: int) -> Array:
        taps = normal(labels, count, response.over_delay.shape[1]) * response.over_delay[:, None]
        spectra = scipy.fft.fft(taps, response.period, overwrite_x=True, workers=-1)[..., :points]
        spectra *= response.over_frequency[:, None]
        return np.asarray(spectra.sum(axis=0))

    out = np.empty((scenario.plan.positions, angles, points, 2, 2), np.complex64)
    for position, turn in enumerate(out):
        bare = {}
        for (i, j), (stirred, unstirred) in zip(model.entries, responses, strict=True):
            harmonics = fields(stirred, ("stirred", i, j, position, position), weights.shape[1])
            bare[i, j] = (weights @ harmonics.view(weights.dtype)).view(kind)
            if unstirred:
                bare[i, j] += fields(unstirred, ("unstirred", i, j, position, position), 1)
        s11, s21, s22 = bare.values()
        if tuned:
            cross, d1, d2 = s21 * s21, 1 - s11 * b[0], 1 - s22 * b[1]
            inverse = 1 / (d1 * d2 - cross * (b[0] * b[1]))
            turn[..., 0, 0] = a[0] + t[0] ** 2 * (s11 * d2 + cross * b[1]) * inverse
            turn[..., 1, 1] = a[1] + t[1] ** 2 * (s22 * d1 + cross * b[0]) * inverse
            turn[..., 1, 0] = turn[..., 0, 1] = t[0] * t[1] * s21 * inverse
        else:
            s0 = np.stack([s11, s21, s21, s22], axis=-1).reshape(turn.shape)
            closed = np.linalg.solve(np.eye(2) - s0 * b.T[:, None], s0)
            turn[:] = closed * (t.T[:, None] * t.T[..., None]) + a.T[:, None] * np.eye(2)
        if sigma:
            turn += sigma * normal(("noise",), angles, 4 * points).reshape(turn.shape)
    return out.reshape(-1, points, 2, 2)


def numpy_normals(precision: type) -> Normals:
    """NumPy's quickest generator."""
    rng = np.random.Generator(np.random.SFC64(0))

    def normal(_: tuple[Any, ...], rows: int, columns: int) -> Array:
        pairs = rng.standard_normal((rows, 2 * columns), precision)
        pairs *= 0.5**0.5
        return np.asarray(pairs.view(np.result_type(precision, 1j)))

    return normal


def our_normals(labels: tuple[Any, ...], rows: int, columns: int, seed: int = 0) -> Array:
    """The very numbers that the engine draws."""
    real, imag = np.empty((2, rows * columns), np.float32)
    normals.draw(np.uint64(seeding.key(seed, *labels)), 0, real, imag)
    return np.asarray((real + 1j * imag).reshape(rows, columns))


def check(scenario: Scenario) -> str:
    """Fed the engine's random numbers, both NumPy forms must give its sweeps."""
    quiet = scenario.replace({"plan.positions": 2, "analyser.noise": False})
    ours, worst = vrc.simulate(quiet, seed=0).s, 0.0
    for tuned in (True, False):
        normal = our_normals if tuned else lambda *x: our_normals(*x).astype(complex)
        worst = max(worst, float(abs(with_numpy(quiet, normal, tuned) - ours).max()))
    if not worst < 1e-5:
        raise AssertionError(f"The NumPy model differs from the hill engine by {worst:.1e}.")
    return f"sweeps equal within {worst:.0e}, from the same random numbers"


def floor(scenario: Scenario) -> None:
    """Only the random numbers, by our generator, and one FFT per entry, harmonic and position.

    This is the least that the model needs if τ is constant, with nothing summed or stored.
    """
    plan = scenario.make_plan()
    model = Model(scenario, plan.frequency)
    length = scipy.fft.next_fast_len(plan.points, real=True)
    responses = scenario.plan.positions * len(model.entries) * 2 * len(model.harmonics)

    def noise(sweep: int) -> None:
        normals.draw(np.uint64(sweep), 0, *np.empty((2, 4 * plan.points), np.float32))

    def four_responses(first: int) -> None:
        block = np.empty((2, 4 * length), np.float32)
        normals.draw(np.uint64(first), 0, *block)
        scipy.fft.fft(block.reshape(4, -1).view(np.complex64), overwrite_x=True)

    threads.run(noise, range(len(plan.states)), len(plan.states) * 4 * plan.points)
    threads.run(four_responses, range(0, responses, 4), responses * length)


def run() -> list[Row]:
    scenario, work = Scenario.load("esycom"), "`hill`, `esycom`"
    agreement = check(scenario)

    def ours() -> None:
        assembly._model.cache_clear()  # so that the set-up is timed, as it is for NumPy
        vrc.simulate(scenario)

    seconds = timed(ours, 5)[0]
    general, tuned = (
        timed(partial(with_numpy, scenario, numpy_normals(precision), is_tuned), 2)[0]
        for precision, is_tuned in ((np.float64, False), (np.float32, True))
    )
    least = timed(partial(floor, scenario))[0]
    return [
        Row(work, "Vectorised NumPy, same model, any ports", seconds, general, 12, agreement),
        Row(work, "The same in float32, tuned for two ports", seconds, tuned, 12, agreement),
        Row(
            work, "Floor: random numbers and one FFT per entry", seconds, least, 1 / 3, "no answer"
        ),
    ]
