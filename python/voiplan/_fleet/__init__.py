"""Many studies at once, and one budget across them."""

from voiplan._fleet import pictures  # noqa: F401 (it registers them)
