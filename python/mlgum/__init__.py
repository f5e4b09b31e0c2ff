"""Measurement uncertainty for trained models.

`audit`, `budget` and `classify` take a study, as a file or as keywords. `audit_table`,
`calibrate`, `score`, `measure` and `verify` take a table, and `unc.show` and `unc.propagate`
gridded data. Each gives a `Result`. `draw` draws the figures of a saved one again.
"""

from importlib.metadata import version

from . import unc
from ._figures import draw
from ._models import CalibratedModel
from ._native import Error
from ._results import Caution, Fields, Result
from ._study_jobs import audit, budget, classify
from ._table_jobs import audit_table, calibrate, measure, score, verify

__version__ = version("mlgum")
__all__ = [
    "CalibratedModel",
    "Caution",
    "Error",
    "Fields",
    "Result",
    "audit",
    "audit_table",
    "budget",
    "calibrate",
    "classify",
    "draw",
    "measure",
    "score",
    "unc",
    "verify",
]
