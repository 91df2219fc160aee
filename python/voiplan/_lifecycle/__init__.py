"""Which components of an ageing system to inspect and repair, and when."""

from voiplan._lifecycle import pictures  # noqa: F401 (it registers them)
