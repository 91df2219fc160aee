"""Where to measure: Gaussian fields and sensor placement."""

from voiplan._field import pictures  # noqa: F401 (it registers them)
