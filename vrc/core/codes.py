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
        "aut-reflection-from-separate-turns": Code("warning", "",
            "The reflection of the unconnected antenna came from the loads, and is biased by "
            "separate turns, by drift between the loads, or by several antennas. Give the "
            "reflection. Against drift, switch the loads at each angle and sweep the first again."),
        "aut-reflection-not-found": Code("warning", "band_hz",
            "The loads do not give the reflection of the unconnected antenna, because noise hides"
            " it or their values are wrong. Lower the noise, or give the reflection."),
        "aut-taken-as-matched": Code("warning", "",
            "The reflection of the unconnected antenna was not given, and 0 is used. Give it if "
            "the antenna is not well matched."),
        "auto-would-differ": Code("note", "method",
            "The method `auto` would analyse these sweeps in another way, for the reason given."),
        "backscatter-far-from-two": Code("warning", "parameter backscatter backscatter_u",
            "The field is not well stirred, or a reflection drifts. Move the antennas away from "
            "the walls, and do not use `one-antenna`."),
        "band-partly-covered": Code("warning", "band_hz",
            "The sweeps cover only a part of a band, which then cannot pass a limit. Sweep all "
            "of it."),
        "band-widened": Code("note", "band_hz",
            "A band is too narrow to show the decay, so τ comes from this wider range."),
        "method-chosen": Code("note", "method",
            "Which method `auto` chose, and why."),
        "job-of-other-version": Code("note", "version",
            "The job was last run by another version of vrc, so its numbers can differ."),
        "errors-cancelled": Code("note", "shared",
            "Two results that are compared have these errors in common."),
        "errors-unknown": Code("warning", "",
            "A curve or a CSV result that is compared has no budget. Compare jobs or JSON "
            "results, and give a curve a column with its uncertainty."),
        "below-lowest-usable-frequency": Code("warning", "lowest_usable_hz",
            "Part of the band is below three times the first resonance, and is marked as not "
            "trusted. Leave it out."),
        "cap-reflection-too-low": Code("warning", "",
            "The reflection under the Wheeler cap is below that in free space. Check their order,"
            " and leave out the cap's resonances."),
        "coarse-frequency-step": Code("warning", "band_hz fall_db needed_step_hz",
            "The power delay profile wraps before it reaches the noise floor. Use a finer "
            "frequency step. vrc fits the wrapped profile, which has the same slope."),
        "coherence-bandwidth-unknown": Code("warning", "threshold",
            "The correlation over frequency does not fall to the threshold, or the grid is too "
            "coarse or not linear. Sweep with more points, aim the antennas apart, or widen the "
            "window."),
        "compression": Code("warning", "parameters loss band_hz",
            "The strongest samples are too weak for a stirred field, so the receiver compresses. "
            "Lower the source power, calibrate, and measure again."),
        "contrast-in-noise": Code("warning", "band_hz",
            "The effect of the loads is less than twice its uncertainty. Widen the window, add "
            "positions, or lower the noise. The efficiency is NaN where the effect is negative."),
        "decay-quickens": Code("warning", "band_hz early_tau_s late_tau_s",
            "The decay becomes faster with time. Check the analyser's smoothing and time gate, "
            "and that nothing moves during a sweep. The fit is shortened as for `decay-slows`."),
        "decay-slows": Code("warning", "band_hz early_tau_s late_tau_s",
            "The decay becomes slower with time. Look for a coupled cavity or a resonant object. "
            "vrc fits only the first half of the range, and adds the difference from the full "
            "fit to the uncertainty."),
        "direct-path": Code("warning", "excess excess_u unstirred_share",
            "A transmission has more power than its late decay accounts for. Aim the antennas "
            "apart, or use late time."),
        "distance-from-delay": Code("note", "",
            "The target's distance comes from the echo's delay, which includes any delay in the "
            "antennas. Give the feed delay or the distance."),
        "early-paths": Code("warning", "relative_bias",
            "Paths that have not met the stirrer bias plain `differential`, and its uncertainty "
            "includes that. Use late time, or move and turn all the antennas."),
        "echo-lost": Code("warning", "rows angles_deg",
            "The echo is less than 13 dB above the diffuse field, so the row is not trusted. Move"
            " the target nearer, widen the band or stir more."),
        "echo-weak": Code("warning", "rows interval_db",
            "The 95 % interval of an echo is wider than ±0.5 dB. Move the target nearer, widen "
            "the band or stir more."),
        "efficiency-above-one": Code("warning", "quantity mean u",
            "An efficiency is clearly above 1. Check the volume, the calibration, and any "
            "reference, load or feed delay."),
        "efficiency-from-campaign": Code("note", "port",
            "An antenna's efficiency was not given, so it comes from the two-antenna method."),
        "efficiency-out-of-range": Code("warning", "",
            "An efficiency from a Wheeler cap or an anechoic chamber is outside 0 to 1. Check the"
            " units and the calibration."),
        "few-modes": Code("warning", "band_hz tau_over_t_h",
            "τ/t_H is too large for the formulas. Add absorber, or use a larger chamber. vrc "
            "warns and marks the result as not trusted above 0.1. With `corrections=False`, it "
            "warns above 0.05."),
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
            "An antenna never moved, so unstirred power is not counted. Move and turn every "
            "antenna between stirrer turns, or use late time."),
        "grid-not-linear": Code("warning", "",
            "The frequency grid is not linear, so there is no decay time. Sweep linearly. Or "
            "choose a linear segment with `select(band=...)`. Methods that need τ refuse such a "
            "grid."),
        "iec-threshold-negative": Code("note", "stirring samples",
            "With fewer than 22 samples the IEC threshold is negative, so 1/e is used."),
        "level-changed": Code("warning", "count change_db without",
            "The level steps or drifts during the run, or the signal is lost. Check the cables and "
            "connectors, and leave out the sweeps that `without` names."),
        "little-stirring": Code("warning", "stirred_share",
            "Less than a tenth of the transmitted power is stirred. Check that the stirrer "
            "turned, and aim the antennas apart."),
        "loads-on-one-circle": Code("warning", "band_hz",
            "In part of the band the loads of `multi-load` lie on one circle or line of the Smith"
            " chart, so no efficiency is given there. Add a reflecting load of another phase."),
        "mean-above-one": Code("warning", "parameter largest band_hz",
            "The mean of an S-parameter is above 1, which no passive antenna gives. Repeat the "
            "calibration. The efficiency is NaN where the mismatch is impossible."),
        "narrow-window": Code("warning", "band_hz needed_window_hz",
            "The window is almost too narrow to resolve the decay. Widen it."),
        "negative-cross-section": Code("warning", "",
            "The absorption cross-section is negative. Give the empty chamber first."),
        "no-decay": Code("warning", "parameter band_hz step_hz",
            "No decay time could be fitted. Use a finer frequency step, a wider window or less "
            "noise, and check that the port has an antenna. The values there are NaN."),
        "no-low-frequency-limit": Code("note", "frequencies",
            "Below 400 MHz there is no verdict unless you give the limit of your standard."),
        "not-a-number": Code("warning", "parameter band_hz",
            "An S-parameter is NaN in part of the band. Check the files, or leave that port or "
            "those sweeps out. The other ports are still analysed."),
        "not-reciprocal": Code("warning", "parameter",
            "S21 and S12 differ by more than a tenth, so only one is used. Check the calibration,"
            " the noise, and that the stirrer stands still during a sweep."),
        "one-placement": Code("warning", "",
            "The antennas never moved, so the transfer function's spread over placements is not "
            "known. Measure at several positions."),
        "polarisation": Code("warning", "excess excess_u unstirred_share",
            "A transmission has more or less power than its late decay accounts for, because "
            "waves that meet only the walls keep their polarisation. Turn the antennas between "
            "positions, or use late time."),
        "probe-angles-missing": Code("warning", "frequency_hz turns",
            "A turn has only one angle, or fewer than another at the same frequency, so its result"
            " may be wrong. Add the readings."),
        "probe-position-missing": Code("warning", "frequency_hz positions frequencies",
            "A frequency lacks a position of the probe, or has too few, so it has no verdict. Add"
            " the readings."),
        "probe-readings-missing": Code("warning", "frequencies",
            "Probe readings are missing or zero at some frequencies. Measure them again."),
        "reference-mismatch-unknown": Code("warning", "port",
            "The reference antenna's reflection was not measured, so its efficiency is taken as a"
            " total efficiency."),
        "reflection-not-measured": Code("warning", "ports",
            "A reflection is missing, so only the total efficiency can be given. Measure the "
            "reflections too."),
        "repeated-sweep": Code("warning", "sweeps count without",
            "Sweeps of different states are nearly the same, as after a stirrer, a positioner or a "
            "switch that jams. Leave out those that `without` names."),
        "separate-turns": Code("warning", "",
            "The loads were swept on separate turns, so drift adds to the efficiency. Switch the "
            "loads at each angle."),
        "smoothing-has-no-effect": Code("note", "smooth_hz window_hz",
            "The smoothing is narrower than the step between rows. For more detail, narrow the "
            "window."),
        "structural-term": Code("warning", "band_hz eta_squared_change",
            "The antenna has a structural term, as a series loss gives, which biases "
            "`contactless`. Use `differential` or `multi-load`."),
        "sweep-above-one": Code("warning", "parameter largest",
            "A sweep reaches above 1. Check that the calibration is still valid."),
        "unfinished-turn": Code("warning", "sweeps",
            "The sweeps of an unfinished turn are left out. Finish the turn to have them counted."),
        "unstirred-part-unresolved": Code("warning", "band_hz",
            "The unstirred part is too short or too weak to give a scattering cross-section. "
            "Widen the window, or add positions."),
        "volume-unknown": Code("warning", "",
            "The volume is not known, so nothing that needs it is given. Give the volume."),
        "weak-stirrer": Code("warning", "parameter unstirred_share_at_start",
            "The unstirred part lasts into the fitted range, which biases late time. Move and "
            "turn the antennas, or add a stirrer."),
        "bent-cable": Code("warning", "parameter excess",
            "A cable bends or the analyser drifts, which adds to a reflection's stirred power, and "
            "the corrections that remove this are switched off."),
        "wrong-feed-delay": Code("warning", "declared_s found_s",
            "The power arrives earlier or later than the feed delays predict, which biases late "
            "time. Give each antenna's one-way delay. An error of less than about τ/4 is not "
            "detected."),
    },
    "Reading files": {
        "angle-unit-guessed": Code("note", "guess",
            "The stirrer angles of an array file have no unit and lie within one turn in radians,"
            " so their unit was guessed. To state it, use `variables`."),
        "angles-from-names": Code("note", "fields",
            "The angles, and perhaps the positions, were read from the names of the files. If the"
            " names mean something else, give a `pattern`."),
        "axes-assumed": Code("note", "axes",
            "The axes of an array were recognised by their lengths. If that is wrong, name them "
            "with `axes`."),
        "column-parameter-guessed": Code("note", "column parameter",
            "A column such as \"Phase\" or \"Return loss\" names no S-parameter, so one was "
            "assumed. If it is wrong, name all columns with `columns`."),
        "doubtful-files": Code("warning", "",
            "The report repeats a doubt, such as a missing angle, that arose when the files were "
            "imported into the campaign file. The file stores only its text. Check the original "
            "files."),
        "drawn-but-refused": Code("warning", "reason",
            "The chamber was drawn, but the full-wave engine would refuse it, for example because"
            " a wire would hit the stirrer."),
        "duplicated-sweeps": Code("warning", "count without",
            "Two sweeps, or a transmission and a reflection, have exactly the same data. Remove "
            "the copy, or measure again."),
        "encoding-assumed": Code("note", "",
            "A table of states is not UTF-8 and was read as Windows-1252. If its accents are "
            "wrong, save it as UTF-8."),
        "equal-steps-assumed": Code("note", "steps",
            "No angles are stated, so the sweeps were taken as equal steps of one stirrer turn "
            "with fixed antennas. If they are something else, state it with `pattern`, `axes` or "
            "a table of states."),
        "five-columns": Code("note", "parameters",
            "A Touchstone file has five values in each row, which were read as a reflection and a"
            " transmission. If they are other parameters, correct them with `columns`."),
        "frequencies-sorted": Code("note", "",
            "The frequencies were not in rising order, and were sorted. No action is needed."),
        "full-turn-apart": Code("warning", "angle_deg",
            "Two sweeps are 360° apart, so the same stirrer angle counts twice. Leave one out."),
        "gain-or-loss": Code("warning", "of",
            "A transmission is above 0 dB at every frequency and was read as a gain. If it is an "
            "insertion loss, say so with `columns` or `variables`."),
        "impedance-from-comments": Code("note", "",
            "The reference impedances were taken from a field solver's comments. If the values "
            "refer to another impedance, state it with `impedance`."),
        "journal-damaged": Code("warning", "sweep",
            "The journal of a measurement is damaged at this sweep, counted from 1. This sweep "
            "and the later ones are left out; measure them again with `resume=True`."),
        "loss-sign-guessed": Code("note", "guess of",
            "A return loss or an insertion loss was given the sign that makes the device passive."
            " To state the sign, give \"loss=db\" or \"loss=loss\" in `columns` or `variables`."),
        "magnitude-unit-guessed": Code("note", "guess of",
            "A magnitude has no unit and no negative value, so it was read as linear. If it is a "
            "loss in dB, give \"magnitude=loss\" in `columns` or `variables`."),
        "missing-angles": Code("warning", "turns",
            "Some turns lack angles that the other turns have. Check that no file was lost."),
        "missing-loads": Code("warning", "positions",
            "Some positions lack a load that the other positions have. Check that no file was "
            "lost."),
        "missing-numbers": Code("warning", "field gaps",
            "The numbers or angles of the sweeps have gaps. Check that no file was lost."),
        "name-contradicts-contents": Code("warning", "name contents",
            "The file's name and its contents name different S-parameters, and the contents were "
            "used. Check which one was measured."),
        "no-load-named": Code("note", "",
            "One load was chosen, but this source names no load, so all of its sweeps were kept. "
            "This is normal for the empty chamber."),
        "not-one-series": Code("warning", "",
            "The names are not one numbered series, but were read as one stirrer turn. If they "
            "stand for several positions or loads, give a `pattern`."),
        "not-renormalised": Code("warning", "ohms",
            "The values do not refer to 50 ohm and could not be converted, because some "
            "parameters are missing. Measure all parameters, or use a 50 ohm calibration."),
        "odd-names-skipped": Code("note", "names",
            "A few files are named differently from the rest and were left out. To include them, "
            "give a `pattern` such as \"*.s2p\"."),
        "order-contradicted": Code("warning", "correlation neighbour_correlation",
            "Distant sweeps are more alike than neighbouring ones, so the assumed order is "
            "probably wrong and the uncertainties too small. State the angles with a `pattern` or"
            " a table of states."),
        "ordered-by-time": Code("note", "field",
            "A field of the pattern holds dates or times, and was numbered in the order of time. "
            "For another order, use a table of states."),
        "parameter-axis-guessed": Code("note", "axis",
            "An axis of length 4 was read as S11, S21, S12 and S22, because its second and third "
            "values agree. For another order, give it in `axes`."),
        "parameter-from-name": Code("note", "parameter",
            "The file does not name its trace, so the S-parameter in the file's name was used. To"
            " use another, give it in `columns`."),
        "parameter-from-title": Code("note", "parameter",
            "No column names an S-parameter, so the one in a line above the table was used. If it"
            " is wrong, correct it with `columns`."),
        "parameters-from-names": Code("note", "",
            "The names of the files contain different S-parameters, so several files were joined "
            "into each sweep. If the names mean something else, give a `pattern`."),
        "partial-measurement": Code("warning", "sweeps planned",
            "The file is the journal of a measurement that is still running or was interrupted. "
            "If it was interrupted, measure again with `resume=True`."),
        "parts-from-names": Code("note", "",
            "The names differ by words such as \"logmag\" and \"phase\", so the files were joined "
            "in pairs. If the names mean something else, give a `pattern`."),
        "pattern-thinned": Code("note", "step",
            "An antenna's pattern has more rows than a scenario holds, so only some of its angles "
            "were taken. To keep them all, export fewer frequencies."),
        "phase-unit-guessed": Code("note", "guess",
            "A phase has no unit, so the unit was judged from its values. To state it, give "
            "\"phase=deg\" or \"phase=rad\" in `columns` or `variables`."),
        "renormalised": Code("note", "ohms",
            "The values referred to another impedance and were converted to 50 ohm. No action is "
            "needed."),
        "repeated-frequencies": Code("warning", "rows first_hz",
            "Some frequencies occur more than once, and only the first row of each was kept. This"
            " is normal between segments. Otherwise save the frequencies with more digits."),
        "repeats-assumed": Code("note", "repeats",
            "Several sweeps in one file have the same state, and were taken as repeats. If they "
            "are positions or loads, say so with `axes` or `columns`."),
        "saturated-reading": Code("warning", "column row rows",
            "Several readings are at the largest value, or one is far above the rest. Measure "
            "these frequencies again with less power."),
        "similar-loads": Code("warning", "loads",
            "Two labels differ only by spaces, letter case or a full stop. Loads were kept apart, "
            "and other labels were joined. Correct the spelling."),
        "skipped-columns": Code("note", "columns",
            "Some columns or arrays have no meaning that vrc knows, and were skipped. If you need"
            " one, name it with `columns`."),
        "skipped-data": Code("warning", "names",
            "Variables that could be sweeps were not used or could not be read. To use one, save "
            "it as a plain array and name it with `variables`."),
        "skipped-files": Code("note", "names",
            "Some files in the folder are not sweeps, and were skipped. Check that none of your "
            "sweeps is among them."),
        "skipped-packages": Code("warning", "names",
            "Parts of a CITI or MDIF file hold memory traces, raw data or other quantities, and "
            "were skipped. Check that they are not the measurement."),
        "skipped-tables": Code("warning", "count",
            "The file has further tables with no frequency column, which were skipped. Check that"
            " they hold no sweeps."),
        "skipped-variables": Code("note", "names",
            "Some small variables of an array file were not used. If one holds the angles or the "
            "loads, name it with `variables`."),
        "states-from-contents": Code("note", "",
            "The files state their own angles or hold several sweeps each, and the states were "
            "built from that. If the files stand for something else, give a `pattern`."),
        "states-in-files-unused": Code("warning", "fields",
            "The files state their own angles or positions, but these repeat or are missing in "
            "some files, so they were not used. List the files and their states in a table of "
            "states."),
        "sweeps-repeat": Code("warning", "lag correlation neighbour_correlation",
            "Each sweep resembles the one a fixed number of places later. The sweeps are several "
            "turns or interleaved series, or the stirrer is symmetric. State what they are with "
            "`pattern`, `axes` or a table of states."),
        "touchstone-radians": Code("warning", "",
            "The angles of a Touchstone file were read in degrees, as the format requires, but "
            "they look like radians. If they are, give \"phase=rad\" in `columns`."),
        "unclear-parameter-in-names": Code("warning", "",
            "The names may contain an S-parameter, but it was not used. If they do, mark it with "
            "{parameter} in a `pattern`, or give it in `columns`."),
        "unit-assumed": Code("note", "column unit",
            "A column has no unit, or an uncertainty no coverage factor, so the usual one was "
            "taken. If that is wrong, state it in the heading."),
        "unknown-variable": Code("note", "variable",
            "A variable of a CITI or MDIF file changes between the sweeps, but vrc does not know "
            "its name. State what it is with `variables`, as in \"theta=angle\"."),
        "variables-stacked": Code("note", "count",
            "Variables whose names differ only by a number were taken as one series of sweeps. To"
            " use only one of them, give its name in `variables`."),
        "zero-phase": Code("warning", "",
            "A column that you named as a phase is zero everywhere. The analyser probably saved "
            "only the magnitude, so save the phase too."),
        "zero-reading": Code("warning", "column row rows",
            "A field or a received power is zero, and is used as it is. Check the sensor and its "
            "range."),
    },
    "Simulation": {
        "aut-positions-without-aut": Code("warning", "aut_positions",
            "The plan moves the antennas under test, but the scenario has none, so each turn "
            "repeats the one before. Add `[auts]`, or set `plan.aut_positions` to 1."),
        "engine-not-passive": Code("warning", "tau_over_t_h frequency limit engine",
            "The chamber has too few modes for an engine that sums independent waves. Use the "
            "`cavity` engine."),
        "few-waves": Code("warning", "waves power_error",
            "The plane-wave engine has too few waves for an antenna's pattern, so the mean power "
            "of an entry is off by more than 2 %. Raise `plane_wave.waves`."),
        "full-wave-cost": Code("note", "runs steps cells memory seconds disk",
            "The size and the expected time of a full-wave simulation, stated before it starts. "
            "Finished runs are kept, so it is safe to interrupt it."),
        "full-wave-damaged-record": Code("warning", "path",
            "A file in the cache of full-wave solutions could not be read. vrc solves that run "
            "again, and no action is needed."),
        "full-wave-same-trials": Code("warning", "trials",
            "Every antenna has a fixed place, so the trials of a full-wave study differ only in "
            "their noise. Remove `place` and `places` to have them drawn from the seed."),
        "full-wave-short-record": Code("warning", "duration tau",
            "The field lasts longer than the simulated time, so late power is missing from the "
            "sweeps. Raise `full_wave.duration`."),
        "full-wave-size-rounded": Code("note", "size",
            "The chamber's sides were rounded to whole cells. The campaign carries the rounded "
            "size and volume."),
        "images-near-field": Code("warning", "distance_m limit_m",
            "An antenna is within half a wavelength of another antenna or of its own image in a "
            "wall, where image sources are not accurate. Move the antenna, or use the full-wave "
            "engine."),
        "images-without-power": Code("warning", "",
            "Image sources were asked for, but the stirrer is perfect, so there is no unstirred "
            "power. Give `stirrer.cross_section` or `stirrer.unstirred_share`."),
        "probes-use-plane-waves": Code("note", "engine",
            "Virtual probes always use the plane-wave engine, whichever engine the scenario "
            "names."),
        "scheduler-not-used": Code("note", "engine",
            "A Dask scheduler was given for a simulation, but only the `full-wave` engine uses "
            "one."),
        "setting-translated": Code("note", "keys engine",
            "The engine cannot use these settings. The message says what it does in their "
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
        "checkpoint-other-release": Code("warning", "path lost",
            "Another release of vrc wrote the checkpoint, so the figures are that release's. Trials"
            " in which the computer failed are left out. Use a new file to repeat the study."),
        "floating-point": Code("warning", "cause",
            "In a trial of a study, NumPy reported a division by zero, an overflow or an invalid "
            "value. Repeat the trial with the seed in the message, and check the estimator."),
        "live-efficiency-failed": Code("warning", "sweeps",
            "The efficiency could not be estimated from the turns so far. The measurement goes "
            "on, and vrc tries again after each turn."),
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
        "twin-polarisation": Code("note", "excess",
            "In the campaign, the unstirred waves keep their polarisation. So the twin has "
            "parallel or crossed dipoles in a box of image sources."),
        "twin-value-limited": Code("warning", "quantity found limit",
            "A fitted value is outside the range that a scenario allows, so the twin takes the "
            "limit. Check the volume and the calibration."),
    },
    "Instruments": {
        "already-complete": Code("note", "path",
            "The output file of this measurement is complete, so nothing was measured."),
        "averaging-off": Code("note", "",
            "The analyser's averaging was on. It is off during the run, because it would mix "
            "stirrer angles."),
        "calibration-doubtful": Code("warning", "calibration",
            "The analyser marks its calibration as doubtful, usually after a change of IF "
            "bandwidth or attenuation. Calibrate with the settings of the measurement."),
        "calibration-interpolated": Code("warning", "calibration",
            "The plan's frequencies differ from those of the calibration. Calibrate with the "
            "plan's frequencies."),
        "calibration-not-full": Code("warning", "calibration",
            "The type of the analyser's calibration is not one that vrc knows as full, for "
            "example a response calibration. Make a full calibration of all the ports that are "
            "used."),
        "calibration-unknown": Code("warning", "calibration",
            "The analyser gives no type for its calibration, or a label that vrc does not know. "
            "Check the calibration on its screen."),
        "device-displaced": Code("warning", "devices",
            "A motor or the switch was not in place after a sweep, so that sweep was not kept. "
            "Check its power supply."),
        "emulator-exposed": Code("warning", "host",
            "The emulator listens on an address that other computers can reach, and has no "
            "password. Use 127.0.0.1 unless you trust the network."),
        "if-bandwidth-rounded": Code("note", "asked if_bandwidth",
            "The analyser does not have the IF bandwidth of the bench file, and took a near one. "
            "That one is recorded."),
        "instrument-retry": Code("warning", "device cause",
            "An instrument did not answer properly. vrc connected again and repeated the step. If"
            " this happens often, check the cable and the time-out."),
        "motor-fault-cleared": Code("warning", "address mask",
            "An ETS-Lindgren controller held an earlier error, which blocks all motion. vrc "
            "cleared it. Check that nothing is in the motor's way."),
        "motor-homed": Code("warning", "address position",
            "A motor may have lost its zero, so it was homed before the run went on. If this "
            "happens often, check its power supply and cable."),
        "motor-moved": Code("note", "address position",
            "On resuming, a motor was not where the run left it. vrc assumed that someone moved "
            "it, and that its zero is still right."),
        "nothing-to-resume": Code("note", "path",
            "No sweeps of an earlier run were found, so the whole plan is measured."),
        "setting-not-checked": Code("warning", "query",
            "The analyser refuses a query, so vrc cannot check that setting after each sweep. "
            "Make sure that nobody changes it."),
        "shutdown-failed": Code("warning", "device step",
            "At the end of a run, a device could not be stopped or restored. Check it by hand, "
            "and stop a motor that still moves."),
        "sweep-repeated": Code("warning", "cause",
            "A sweep was not kept, because a setting had changed or its data were zero or old. "
            "The analyser was set up again and the sweep was repeated. If this happens often, "
            "find out who else uses the analyser."),
        "target-not-reached": Code("warning", "until",
            "The whole plan was measured, but the uncertainty is still above the target. Add "
            "antenna positions to the plan."),
        "transcript-incomplete": Code("warning", "path",
            "The transcript could not be written, probably because the disk is full. The "
            "measurement went on without it."),
        "uncorrected": Code("warning", "parameters",
            "The bench file allows measuring without correction, and these parameters have none. "
            "An efficiency from them is wrong. Calibrate the analyser."),
    },
    "General": {
        "check-no-decay-time": Code("warning", "",
            "`vrc check` could not measure the decay time. It needs a stirrer with a motor, and a"
            " frequency step that is fine enough."),
        "check-step-too-coarse": Code("warning", "step needed points",
            "The frequency step is larger than 1/(10τ), where τ is the decay time. Use more "
            "points or a narrower band."),
        "no-worker": Code("warning", "",
            "The Dask scheduler has no worker yet, so the work waits. Start a worker."),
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
