"""Every code of a warning or note. docs/reference/warning-codes.md is made from this table."""

from typing import NamedTuple


class Code(NamedTuple):
    """What a code stands for.

    Attributes:
        kind: "warning" or "note".
        values: The names in `Notice.values`, separated by spaces.
        meaning: The cause and the remedy, in Markdown.
    """

    kind: str
    values: str
    meaning: str


# fmt: off
TOPICS: dict[str, dict[str, Code]] = {
    "Estimators and chamber diagnostics": {
        "backscatter-far-from-two": Code("warning", "parameter backscatter backscatter_u",
            "The field is not well stirred, or a reflection drifts. Move the antennas away from "
            "the walls, and do not use `one-antenna`."),
        "below-lowest-usable-frequency": Code("warning", "lowest_usable_hz",
            "Part of the band is below three times the first resonance, and is marked as not "
            "trusted. Leave it out."),
        "cap-reflection-too-low": Code("warning", "",
            "The reflection under the Wheeler cap is below that in free space. Check their order,"
            " and leave out the cap's resonances."),
        "coarse-frequency-step": Code("warning", "band_hz fall_db needed_step_hz",
            "The power delay profile wraps before it reaches the noise floor. Use a finer "
            "frequency step. vrc fits the wrapped profile, which has the same slope."),
        "contrast-in-noise": Code("warning", "band_hz",
            "The effect of the loads is less than twice its uncertainty. Widen the window, add "
            "positions, or lower the noise. The efficiency is NaN where the effect is negative."),
        "decay-quickens": Code("warning", "band_hz early_tau_s late_tau_s",
            "The decay becomes faster with time. Check the analyser's smoothing and time gate, "
            "and that nothing moves during a sweep. The fit is shortened as for `decay-slows`."),
        "decay-slows": Code("warning", "band_hz early_tau_s late_tau_s",
            "The decay becomes slower with time. Look for a coupled cavity or a resonant object. "
            "vrc fits only the first two decay times, and adds the difference from the full fit "
            "to the uncertainty."),
        "direct-path": Code("warning", "excess excess_u",
            "A transmission has more power than its late decay accounts for. Aim the antennas "
            "apart, or use late time."),
        "efficiency-above-one": Code("warning", "quantity mean u",
            "An efficiency is clearly above 1. Check the volume, the calibration, and any "
            "reference, load or feed delay."),
        "efficiency-out-of-range": Code("warning", "",
            "An efficiency from a Wheeler cap or an anechoic chamber is outside 0 to 1. Check the"
            " units and the calibration."),
        "few-modes": Code("warning", "band_hz tau_over_t_h",
            "τ/t_H is too large for the formulas. Add absorber, or use a larger chamber. vrc "
            "warns above 0.05, and marks the result as not trusted above 0.1."),
        "few-samples": Code("warning", "samples",
            "There are fewer than 10 independent samples at each frequency. Add angles or "
            "positions, or use frequency stirring."),
        "few-samples-for-test": Code("warning", "band_hz",
            "There are too few independent samples for a Rayleigh test. Widen the window, or add "
            "angles."),
        "field-not-uniform": Code("warning", "frequencies",
            "The spread of the field is above its limit. Use more angles, a larger stirrer or a "
            "smaller working volume."),
        "fixed-antennas": Code("warning", "bias",
            "An antenna never moved, so unstirred power is not counted. Move every antenna "
            "between turns, or use late time."),
        "grid-not-linear": Code("warning", "",
            "The frequency grid is not linear, so there is no decay time. Sweep linearly. Or "
            "choose a linear segment with `select(band=...)`. Methods that need τ refuse such a "
            "grid."),
        "iec-threshold-negative": Code("note", "stirring samples",
            "With fewer than 22 samples the IEC threshold is negative, so 1/e is used."),
        "little-stirring": Code("warning", "stirred_share",
            "Less than a tenth of the transmitted power is stirred. Check that the stirrer "
            "turned, and aim the antennas apart."),
        "mean-above-one": Code("warning", "parameter largest band_hz",
            "The mean of an S-parameter is above 1, which no passive antenna gives. Repeat the "
            "calibration. The efficiency is NaN where the mismatch is impossible."),
        "narrow-window": Code("warning", "band_hz needed_window_hz",
            "The window barely resolves the decay. Widen it."),
        "negative-cross-section": Code("warning", "",
            "The absorption cross-section is negative. Give the empty chamber first."),
        "no-decay": Code("warning", "parameter band_hz step_hz",
            "No decay time could be fitted. Use a finer frequency step, a wider window or less "
            "noise, and check that the port has an antenna. The values there are NaN."),
        "not-a-number": Code("warning", "parameter band_hz",
            "An S-parameter is NaN in part of the band. Check the files, or leave that port or "
            "those sweeps out. The other ports are still analysed."),
        "not-reciprocal": Code("warning", "parameter",
            "S21 and S12 differ by more than a tenth, so only one is used. Check the calibration,"
            " the noise, and that the stirrer stands still during a sweep."),
        "probe-readings-missing": Code("warning", "frequencies",
            "Probe readings are missing or zero at some frequencies."),
        "reflection-not-measured": Code("warning", "ports",
            "A reflection is missing, so only the total efficiency can be given. Measure the "
            "reflections too."),
        "repeated-sweep": Code("warning", "sweeps",
            "Two sweeps of different states are nearly the same. Leave one out, or measure it "
            "again. vrc looks for this only among 4 to 128 positions or angles."),
        "separate-turns": Code("warning", "",
            "The loads were swept on separate turns, so drift adds to the efficiency. Switch the "
            "loads at each angle."),
        "smoothing-has-no-effect": Code("note", "smooth_hz window_hz",
            "The smoothing is narrower than the step between rows. For more detail, narrow the "
            "window."),
        "sweep-above-one": Code("warning", "parameter largest",
            "A sweep reaches above 1. Check that the calibration is still valid."),
        "unfinished-turn": Code("warning", "sweeps",
            "The sweeps of an unfinished turn are left out. Finish the turn to have them counted."),
        "unstirred-part-unresolved": Code("warning", "band_hz",
            "The unstirred part is too brief or too weak to give a scattering cross-section. "
            "Widen the window, or add positions."),
        "volume-unknown": Code("warning", "",
            "The volume is not known, so nothing that needs it is given. Give the volume."),
        "weak-stirrer": Code("warning", "parameter unstirred_share_at_start",
            "The unstirred part lasts into the fitted range, which biases late time. Move the "
            "antennas, or add a stirrer."),
        "wrong-feed-delay": Code("warning", "declared_s found_s",
            "The power arrives earlier or later than the feed delays predict, which biases late "
            "time. Give each antenna's one-way delay. An error of less than about τ/4 is not "
            "detected."),
    },
    "Reading files": {
        "doubtful-files": Code("warning", "",
            "The report repeats a doubt, such as a missing angle, that arose when the files were "
            "imported into the campaign file. The file stores only its text. Check the original "
            "files."),
        "journal-damaged": Code("warning", "sweep",
            "The journal of a measurement is damaged at this sweep, counted from 1. This sweep "
            "and the later ones are left out; measure them again with `resume=True`."),
        "partial-measurement": Code("warning", "sweeps planned",
            "The file is the journal of a measurement that is still running or was interrupted. "
            "If it was interrupted, measure again with `resume=True`."),
        "skipped-files": Code("note", "",
            "Some files in the folder are not sweeps, and were skipped. Check that none of your "
            "sweeps is among them."),
    },
    "Simulation": {
        "aut-positions-without-aut": Code("warning", "aut_positions",
            "The plan moves the antennas under test, but the scenario has none, so each turn "
            "repeats the one before. Add `[auts]`, or set `plan.aut_positions` to 1."),
        "engine-not-passive": Code("warning", "tau_over_t_h frequency limit engine",
            "The chamber has too few modes for an engine that sums independent waves. Use the "
            "`cavity` engine."),
        "full-wave-cost": Code("note", "runs steps cells memory seconds disk",
            "The size and the expected time of a full-wave simulation, stated before it starts. "
            "Finished runs are kept, so it is safe to interrupt it."),
        "full-wave-damaged-record": Code("warning", "path",
            "A file in the cache of full-wave solutions could not be read. vrc solves that run "
            "again, and no action is needed."),
        "full-wave-short-record": Code("warning", "duration tau",
            "The field outlasts the simulated time, so late power is missing from the sweeps. "
            "Raise `full_wave.duration`."),
        "full-wave-size-rounded": Code("note", "size",
            "The chamber's sides were rounded to whole cells. The campaign carries the rounded "
            "size and volume."),
        "scheduler-not-used": Code("note", "engine",
            "A Dask scheduler was given for a simulation, but only the `full-wave` engine uses "
            "one."),
        "setting-translated": Code("note", "keys engine",
            "The engine cannot honour these settings. The message says what it does in their "
            "place."),
        "unstirred-share-raised": Code("warning", "independent_angles asked used",
            "With this number of independent angles, the cavity engine cannot stir as much of the"
            " power as was asked, so it uses a larger unstirred share. Raise "
            "`stirrer.unstirred_share` or `stirrer.independent_angles`."),
    },
    "Studies, twins and plans": {
        "antennas-not-identical": Code("warning", "",
            "The scenario's antennas differ, which biases `identical-antennas`. Make them the "
            "same."),
        "floating-point": Code("warning", "cause",
            "In a trial of a study, NumPy reported a division by zero, an overflow or an invalid "
            "value. Repeat the trial with the seed in the message, and check the estimator."),
        "no-worker": Code("warning", "",
            "The Dask scheduler has no worker yet, so the work waits. Start a worker."),
        "quantity-missing": Code("warning", "quantity",
            "No estimator of the study gave a quantity that was asked for. Remove it from "
            "`quantities`, or add an estimator that gives it."),
        "trial-frequencies-differ": Code("warning", "",
            "The trials of a study gave their results at different frequencies, so the figures by"
            " frequency use the nearest window. Give a fixed `window`."),
        "twin-all-angles-independent": Code("warning", "angles",
            "All angles look independent, so the real stirrer may be better than the twin's. Fit "
            "a campaign with finer steps."),
        "twin-aut-match-assumed": Code("note", "",
            "The twin takes the unconnected antenna as matched. Give its reflection."),
        "twin-few-angles": Code("warning", "independent_angles",
            "With few independent angles, the twin's unstirred shares are likely too high."),
        "twin-match-assumed": Code("note", "",
            "A reflection is missing, so the twin takes that antenna as matched."),
        "twin-noise-assumed": Code("note", "noise_db",
            "The twin takes the lowest part of the power delay profile for the noise."),
        "twin-value-limited": Code("warning", "quantity found limit",
            "A fitted value is past what a scenario allows, so the twin takes the limit. Check "
            "the volume and the calibration."),
    },
    "General": {
        "other": Code("warning", "",
            "A warning that has no code of its own: a plain text from your own estimator, or a "
            "warning from another library."),
        "slow-kernels": Code("warning", "numba",
            "The fast kernels do not work with this version of numba, so vrc uses much slower "
            "ones that give the same results. Upgrade vrc, or install an earlier numba."),
        "unknown-code": Code("warning", "code suggestion",
            "A filter names a code that vrc does not give, so it hides nothing. Correct the "
            "spelling. If the code is your own, ignore this warning too."),
    },
}
# fmt: on

CODES = {code: entry for topic in TOPICS.values() for code, entry in topic.items()}
