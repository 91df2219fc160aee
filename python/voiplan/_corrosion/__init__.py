"""Where and when: the next survey of a wall that corrodes."""

from voiplan._corrosion import pictures  # noqa: F401 (it registers them)
