"""Measurement uncertainty for trained models.

`audit`, `budget` and `classify` take a study, as a file or as keywords. `calibrate`, `score` and
`measure` take a table, and the command line's flags as keywords. Each gives a `Result`.
"""

from importlib.metadata import version

from ._jobs import audit, budget, calibrate, classify, measure, score
from ._models import CalibratedModel
from ._native import Error
from ._results import Caution, Fields, Result

__version__ = version("mlgum")
__all__ = [
    "CalibratedModel",
    "Caution",
    "Error",
    "Fields",
    "Result",
    "audit",
    "budget",
    "calibrate",
    "classify",
    "measure",
    "score",
]
