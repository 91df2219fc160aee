"""The ``voiplan`` command. Results go to standard output, and all else to standard error."""

from voiplan._cli.commands import main

__all__ = ["main"]
