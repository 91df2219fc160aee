"""Which component of a binary system to inspect."""

from voiplan._system import pictures  # noqa: F401 (it registers them)
