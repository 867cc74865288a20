"""Monte-Carlo studies against a known truth: validate an estimator, fit a twin, plan a run."""

from .assertion import assert_unbiased
from .candidates import Estimator
from .designs import BenchTime
from .figures import Study
from .planning import Advice, plan_measurement
from .rows import Figures
from .run import study
from .stopping import LiveEfficiency
from .twin import fit_twin

__all__ = [
    "Advice",
    "BenchTime",
    "Estimator",
    "Figures",
    "LiveEfficiency",
    "Study",
    "assert_unbiased",
    "fit_twin",
    "plan_measurement",
    "study",
]
