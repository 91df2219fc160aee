"""When to inspect or replace a unit that wears."""

from voiplan._degradation import pictures  # noqa: F401 (it registers them)
