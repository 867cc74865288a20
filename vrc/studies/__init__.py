"""Monte-Carlo studies of estimators: bias, scatter and coverage against a known truth."""

from .candidates import Estimator
from .figures import Figures, Study
from .run import study

__all__ = ["Estimator", "Figures", "Study", "study"]
