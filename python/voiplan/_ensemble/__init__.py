"""Whether a test pays, and with what."""

from voiplan._ensemble import pictures  # noqa: F401 (it registers them)
