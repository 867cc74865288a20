"""A laboratory's description, in which each figure says whether it was measured."""

import datetime
from itertools import groupby

from vrc.core import toml_text, units
from vrc.core.lab import FIGURES, FORMAT_VERSION, Lab

from .lab_trial import LabTrial

ASSUMED = "ordinary"
"""The ready description that stands in for what a bench cannot measure. A figure that is left out
would be 0, and the budget would omit the calibration in silence."""


def lab_text(trial: LabTrial, earlier: Lab | None) -> str:
    """The file. A figure that was not measured comes from `earlier`, or else is assumed."""
    sizes, reasons = trial.sizes, trial.reasons
    others = (earlier or Lab.load(ASSUMED)).model_dump()
    source = (
        "kept from the bench's earlier description" if earlier else f'assumed as in "{ASSUMED}"'
    )
    wild = {
        key for key, each in sizes.items() if not all(s.value <= FIGURES[key].high for s in each)
    }
    reasons = {**reasons, **dict.fromkeys(wild, "the result was too large to be true")}
    sizes = {key: sizes[key] for key in FIGURES if key in sizes and key not in wild}
    band = " to ".join(units.show(f, "Hz") for f in trial.frequency[[0, -1]])
    description = (
        f"Measured by vrc check on {datetime.date.today()}, from {band}: {', '.join(sizes)}. "
        f"The other figures are {source}."
    )
    lines = [
        "# Every figure is an r.m.s. value. A list has one figure for each port.",
        f"# The drift was watched for {trial.drift_seconds:.0f} s, and is scaled to one hour.",
        toml_text.dumps({"format_version": FORMAT_VERSION, "description": description}).rstrip(),
    ]
    for table, keys in groupby(FIGURES, lambda key: key.partition(".")[0]):
        lines += ["", f"[{table}]"]
        for key in keys:
            value = others[table][name := key.partition(".")[2]]
            remark = f"NOT MEASURED: {reasons.get(key, 'a bench cannot show it')}; {source}"
            if key in sizes:
                values = [float(f"{size.value:.3g}") for size in sizes[key]]
                value = values if len(values) > 1 else values[0]
                each = ("an upper limit" if s.at_most else f"± {s.u:.2g}" for s in sizes[key])
                remark = f"measured: {', '.join([*each, *filter(None, [trial.remarks.get(key)])])}"
            elif name == "expansion_ppm_per_k":
                continue  # the default, with which the temperature was found
            line = f"# {name}" if value is None else toml_text.dumps({name: value}).rstrip()
            lines.append(f"{line}  # {remark}")
    return "\n".join(lines) + "\n"
