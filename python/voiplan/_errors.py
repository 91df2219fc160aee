"""The two errors that voiplan raises on purpose, and its warnings."""

import sys
import warnings
from types import FrameType


class InputError(ValueError):
    """The input has no answer. The message names the place and the remedy."""


class LimitError(ValueError):
    """The job is past a stated limit on size or time."""


def warn(message: str) -> None:
    """Warn at the first line outside this package, which is the user's."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith("voiplan."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
