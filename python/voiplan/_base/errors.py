"""The errors that voiplan raises on purpose."""


class InputError(ValueError):
    """The input has no answer. The message names the place and the remedy."""


class LimitError(ValueError):
    """The job is past a stated limit on size or time."""


class OutOfReachError(InputError):
    """No set is worth as much as a search's target."""


class ImpossibleResultError(LimitError):
    """A method has failed on this input, as its result shows."""
