"""Point estimators for production models, and the checks of an assessment."""

from .checks import runs_test
from .observation_error import Fits, ObservationErrorFit
from .resampling import bootstrap, jackknife, profiles, subsets
from .series import Series
from .spict import Spict

__all__ = [
    "Fits",
    "ObservationErrorFit",
    "Series",
    "Spict",
    "bootstrap",
    "jackknife",
    "profiles",
    "runs_test",
    "subsets",
]
