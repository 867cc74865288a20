"""A virtual reverberation chamber: simulate, validate and measure antenna efficiency.

>>> campaign = vrc.simulate("esycom", seed=1)  # or vrc.load("run.h5")
>>> result = vrc.estimators.two_antenna(campaign)
>>> result.plot(truth=campaign.truth)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import estimators, hw, physics, sim, studies
    from .bench import Bench, acquire
    from .campaign import Campaign
    from .errors import VrcError, VrcWarning
    from .files import load
    from .plan import Plan, State
    from .report import write_report
    from .result import Result
    from .sim import simulate
    from .studies import study

__version__ = "0.1.0"

__all__ = [
    "Bench",
    "Campaign",
    "Plan",
    "Result",
    "State",
    "VrcError",
    "VrcWarning",
    "acquire",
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
    "Bench": "bench",
    "Campaign": "campaign",
    "Plan": "plan",
    "Result": "result",
    "State": "plan",
    "VrcError": "errors",
    "VrcWarning": "errors",
    "acquire": "bench",
    "load": "files",
    "simulate": "sim",
    "study": "studies",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f".{_HOMES[name]}", __name__), name)
    if name in __all__:
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module 'vrc' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
