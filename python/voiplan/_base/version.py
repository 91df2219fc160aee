"""The version, as in ``pyproject.toml``. The package's metadata would be slow to import."""

VERSION = "0.2.0"
