"""Draws a saved result's figures again."""

import pathlib

from . import _native
from ._keywords import Figures, Path, as_json


def draw(
    folder: Path, *, out: Path | None = None, figures: Figures | None = None
) -> list[pathlib.Path]:
    """Draw the figures of a saved report again, without running its job. Gives the new files.

    Args:
        folder: Where the command or a result's `save` wrote the report.
        out: The folder whose `figures/` gets the files; by default the report's own.
        figures: Settings to lay over those of the run, such as {"greyscale": True} or
            {"named": {"bias": {"y_limits": [-1, 1]}}}.
    """
    return _native.draw(folder, folder if out is None else out, as_json(figures or {}))
