"""The errors that voiplan raises on purpose."""


class InputError(ValueError):
    """The input has no answer. The message names the place and the remedy."""


class LimitError(ValueError):
    """The job is past a stated limit on size or time."""
