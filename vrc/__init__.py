"""A virtual reverberation chamber: simulate, validate and measure antenna efficiency.

`load` reads laboratory files and `simulate` makes sweeps with a known truth. Both give a
`Campaign`. The functions in `estimators` turn a campaign into a `Result`, and `write_report` makes
an HTML page of it. `study` compares estimators with the truth, and `hw` drives instruments.

Examples:
    >>> campaign = vrc.simulate("quick", seed=1)  # or vrc.load("my_sweeps", volume=19.06)
    >>> result = vrc.estimators.two_antenna(campaign)
    >>> eta, u = result.mean("eta_rad_1")  # radiation efficiency on port 1, and its uncertainty
    >>> round(eta, 1)
    0.9
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import estimators, hw, physics, sim, studies
    from .comparison.differences import compare
    from .core.bench import Bench, acquire
    from .core.campaign import Campaign
    from .core.errors import VrcError
    from .core.lab import Lab
    from .core.notices import Notice, VrcWarning
    from .core.plan import Plan, State
    from .core.result import Result
    from .files import load
    from .jobs.job import Job
    from .report.chamber import draw
    from .report.page import write_report
    from .sim import simulate
    from .studies import study

__version__ = "0.2.0"

# Git for Windows checks out the links vrc/sim, vrc/estimators and vrc/hw as text files.
if Path(__file__).with_name("sim").is_file():
    __path__.append(str(Path(__file__).parent.parent))

__all__ = [
    "Bench",
    "Campaign",
    "Job",
    "Lab",
    "Notice",
    "Plan",
    "Result",
    "State",
    "VrcError",
    "VrcWarning",
    "acquire",
    "compare",
    "draw",
    "estimators",
    "hw",
    "load",
    "physics",
    "sim",
    "simulate",
    "studies",
    "study",
    "write_report",
]

# Names are imported on first use, so that `vrc --help` loads no numerical library.
_HOMES = {
    "Bench": "core.bench",
    "Campaign": "core.campaign",
    "Job": "jobs.job",
    "Lab": "core.lab",
    "Notice": "core.notices",
    "Plan": "core.plan",
    "Result": "core.result",
    "State": "core.plan",
    "VrcError": "core.errors",
    "VrcWarning": "core.notices",
    "acquire": "core.bench",
    "compare": "comparison.differences",
    "draw": "report.chamber",
    "load": "files",
    "simulate": "sim",
    "study": "studies",
    "write_report": "report.page",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module 'vrc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
