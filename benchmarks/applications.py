"""Prove the applications on simulated truth, and fill the tables of their pages in docs/guides.

Run `python -m benchmarks.applications`, or name some of the parts after it. All of them take about
two minutes of one core, and the full-wave room 80 seconds more when it is not in the cache.
"""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import vrc
from vrc.core.units import with_uncertainty
from vrc.estimators.applications.combining import effective_gain
from vrc.estimators.catalogue import CATALOGUE
from vrc.sim import Scenario
from vrc.sim.engines.full_wave import free_space
from vrc.sim.engines.full_wave.mesh import COURANT, KEEP_EVERY, Mesh, pulse, scattering
from vrc.sim.engines.full_wave.wires import Conductor
from vrc.studies import Estimator

from .pages import fill, table

QUICK = Scenario.load("quick").replace({"plan.angles": 24, "plan.positions": 6})
SMALL = QUICK.replace({"plan.stop": "2.5GHz", "plan.points": 601})
IMAGES = {"engine": "plane-wave", "plane_wave.unstirred": "images"}
HEAD = ["Set-up", "Quantity", "Truth", "Bias", "Scatter", "Coverage"]
study = partial(vrc.study, seed=1, workers=1)


def rows(label, found, *names, over="window"):
    """The figures of single rows of the results, pooled over frequency."""
    for name in names:
        row = found.row(name, over=over)
        scale, unit = (1e6, " MHz") if name.endswith("_hz") else (1, "")
        bias = with_uncertainty(row.bias / scale, row.bias_u / scale)
        figures = f"{row.truth / scale:z.3g}{unit}", bias, f"{row.std / scale:.2g}"
        yield label, f"`{name}`", *figures, f"{100 * row.coverage:.0f} %"
        label = ""


def uniformity():
    base = QUICK.replace({"stirrer.independent_angles": 60, "plane_wave.waves": 4096})
    ideal = base.replace({"plan.angles": 12, "stirrer.unstirred_share": 0})
    names = "sigma_x_db", "sigma_db", "e_normalised", "avf", "insertion_loss", "test_power_w"
    found = study(ideal, "uniformity", trials=40)
    fill("guides/uniformity.md", "proof", table(HEAD, rows("12 independent angles", found, *names)))
    chances = []
    for angles, independent, share in [(12, 60, 0), (3, 60, 0), (12, 4, 0.5)]:
        stirrer = {"stirrer.independent_angles": independent, "stirrer.unstirred_share": share}
        scenario = base.replace({"plan.angles": angles, **stirrer})
        each = found if scenario == ideal else study(scenario, "uniformity", trials=40)
        figures = each.row("passes", over="window"), each.row("all_pass")
        chances.append(
            [angles, independent, share, *(f"{100 * (1 + r.bias):.0f} %" for r in figures)]
        )
    head = ["Steps", "Independent angles", "Unstirred share", "One frequency passes", "All 11 pass"]
    fill("guides/uniformity.md", "chances", table(head, chances))


def radiated_power():
    method = Estimator("radiated-power", wanted_bandwidth="6MHz")
    turned = {f"antennas.{n}.geometry.random_orientation": "each-position" for n in (1, 2)}
    names = "transfer_db", "trp_dbm", "coherence_full_width_hz", "added_absorber_m2"
    found = [
        *rows("`hill`", study(SMALL, method, trials=60), *names),
        *rows(
            "`plane-wave`, images", study(SMALL.replace(IMAGES | turned), method, trials=20), *names
        ),
    ]
    fill("guides/radiated-power.md", "proof", table(HEAD, found))


def close_dipoles(spacing, positions=6):
    """A source, and two parallel dipoles that move together."""
    places = np.array([0.7, 0.5, 0.5]) + np.arange(positions)[:, None] * [0.21, 0.17, 0.13]
    pair = [
        {"pattern": "dipole", "places": (places + shift).tolist()} for shift in (0, [spacing, 0, 0])
    ]
    antennas = [{"efficiency": 0.9}]
    antennas += [{"efficiency": e, "geometry": g} for e, g in zip((0.8, 0.5), pair, strict=True)]
    changes = {"antennas": antennas, "plan.move": None, "plan.positions": positions}
    return SMALL.replace(changes | {"engine": "plane-wave"})


def free_space_pair(scenario, cells_apart, steps=1500):
    """The reflections of the even and the odd mode of two parallel dipoles in free space.

    One dipole is solved beside a magnetic wall, and then beside a metal one, on the room's mesh.
    """
    wire = Conductor.of(scenario.antennas[1].wire, scenario, "wire")
    margin, losses = free_space.GAP + free_space.LAYER, wire.losses
    shape = 1, margin + cells_apart // 2, margin, len(losses) + 2 * margin
    cycles = scenario.make_plan().frequency * Mesh.of(scenario).time_step
    factor, fed = 2 / (1 + losses), np.arange(len(losses)) == wire.feed
    gains = factor * np.where(fed, losses, 0)
    for odd in (False, True):
        e, h = np.zeros((2, 3, *shape), np.float32)
        of_e, of_h = (free_space._Curl(shape, False, of_e=which) for which in (True, False))
        edges, record = e[2, 0, cells_apart // 2, 0, margin:-margin], []
        for source in pulse(np.arange(float(steps))):
            old = edges.copy()
            of_e.add(e, h, -COURANT)
            of_h.add(h, e, COURANT)
            e[1:, :, 0] *= not odd
            edges[:] = factor * (edges + old) / 2 - old + gains * source
            record.append((edges + old)[wire.feed] / 2)
        voltages = np.reshape(record[KEEP_EVERY - 1 :: KEEP_EVERY], (1, -1, 1))
        yield scattering(voltages, np.array([wire.impedance]), cycles)[:, 0, 0]


def diversity():
    names = "correlation_32", "eta_tot_3", "effective_gain_selection_db", "apparent_gain_mrc_db"
    found = []
    for spacing, more in [(0.015, (*names[1:], "capacity")), (0.03, ()), (0.055, ())]:
        figures = study(close_dipoles(spacing), "diversity", trials=24 if more else 10)
        found += rows(f"{100 * spacing:g} cm apart", figures, names[0], *more)
    fill("guides/diversity.md", "proof", table(HEAD, found))

    room = Scenario.load(Path(__file__).parent / "rooms" / "coupled-dipoles.toml")
    f, result = room.make_plan().frequency, vrc.estimators.diversity(vrc.simulate(room))
    # A lossless pair radiates what it does not reflect, so these are the covariance's eigenvalues.
    even, odd = (np.interp(result.frequency, f, 1 - abs(g) ** 2) for g in free_space_pair(room, 2))
    covariances = np.moveaxis([[even + odd, even - odd], [even - odd, even + odd]], -1, 0) / 2
    truth = {"correlation_32": abs(even - odd) / (even + odd)}
    truth |= dict.fromkeys(["eta_tot_2", "eta_tot_3"], (even + odd) / 2)
    for name in ("selection", "mrc"):
        gains = [effective_gain(each + 0j, name) for each in covariances]
        truth[f"effective_gain_{name}_db"] = 10 * np.log10(gains)
    shown = [
        (f"`{name}`", f"{value.mean():.3g}", with_uncertainty(*result.mean(name)))
        for name, value in truth.items()
    ]
    fill("guides/diversity.md", "coupled", table(["Quantity", "Free space", "Chamber"], shown))


def radar():
    wide = {"plan.start": "9GHz", "plan.stop": "10GHz", "plan.points": 1001, "chamber.tau": "120ns"}
    base = QUICK.replace(wide | {"plan.positions": 1, "plan.angles": 12})
    target = {"distance": 1.5, "directivity_dbi": 20}
    beam = {"antennas.1.geometry": {"pattern": "beam", "directivity_dbi": 10}}
    antenna = {
        "auts": {"efficiency": 0.8, "reflection": "0.25@60"},
        "loads": {"open": 0.94, "load": 0},
    }
    antenna |= {"target": target | {"aut_directivity_dbi": 12}, "cable.delay": "2ns"}
    cases = {
        f"{size:g} m², `hill`": (base.replace({"target": target | {"cross_section": size}}), 100)
        for size in (10, 1, 0.03)
    }
    plate = base.replace({"target": target | {"plate": [0.1, 0.1]}})
    cases["10 cm plate, `plane-wave`"] = plate.replace(beam | {"engine": "plane-wave"}), 30
    cases["Antenna, `hill`"] = base.replace(antenna), 100
    found = []
    for label, (scenario, trials) in cases.items():
        method, name = (
            ("backscatter-gain", "gain_aut_dbi") if scenario.loads else ("radar", "rcs_dbsm")
        )
        errors, codes = [], []
        function = CATALOGUE[method].function

        def watched(*campaigns, function=function, errors=errors, codes=codes, name=name, **inputs):
            result = function(*campaigns, **inputs)
            errors.append(result[name][0])
            codes.append({notice.code for notice in result.warnings})
            return result

        figures = study(scenario, Estimator(watched, setup=method), trials=trials)
        within = abs(np.array(errors) - figures.row(name).truth) <= 0.5
        shares = [
            within,
            *([code in each for each in codes] for code in ("echo-weak", "echo-lost")),
        ]
        (row,) = rows(label, figures, name)
        found.append([*row, *(f"{100 * np.mean(share):.0f} %" for share in shares)])
    head = [*HEAD, "Within 0.5 dB", "`echo-weak`", "`echo-lost`"]
    fill("guides/radar.md", "proof", table(head, found))


def differences():
    """The truth is 1 over the relative variance of a turn's mean power, in independent trials."""
    found = []
    for engine, angles, independent in [
        ("hill", 72, 12),
        ("hill", 36, 25),
        ("hill", 12, 60),
        ("plane-wave", 72, 25),
    ]:
        changes = {"engine": engine, "plan.angles": angles, "plan.positions": 1}
        changes |= {"stirrer.independent_angles": independent, "stirrer.unstirred_share": 0}
        results, variances = [], []
        for seed in range(20):
            campaign = vrc.simulate(SMALL.replace(changes), seed=seed)
            results.append(vrc.estimators.independent_samples(campaign))
            means = (abs(campaign.s[:, :, 1, 0]) ** 2).mean(axis=0) * campaign.frequency**2
            variances.append(means.var() / means.mean() ** 2)
        true = 1 / np.mean(variances)
        counts = {
            way: np.array([r.mean(f"n_stirrer_{way}") for r in results])
            for way in ("differences", "sum", "ar1")
        }
        mean, u = counts["differences"].T
        figures = [f"{each[:, 0].mean():.1f}" for each in counts.values()]
        truth = f"{true:.1f} ± {true**2 * np.std(variances) / np.sqrt(len(results) - 1):.1f}"
        found.append(
            [f"`{engine}`", angles, truth, *figures, f"{mean.std(ddof=1):.2f}", f"{u.mean():.2f}"]
        )
    head = ["Engine", "Angles", "Truth", "`differences`", "`sum`", "`ar1`", "Its scatter", "Its u"]
    fill("guides/sample-differences.md", "proof", table(head, found))


if __name__ == "__main__":
    warnings.simplefilter("ignore", vrc.VrcWarning)
    parts = {
        each.__name__: each for each in (uniformity, radiated_power, diversity, radar, differences)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
