"""Ctrl-C while the command is still loading.

The package imports this first. In any other program it does nothing.
"""

import os
import signal
import sys

INTERRUPTED = 130


def leave_at_once(*_: object) -> None:
    """A handler for the time when nothing has been begun that would need tidying up."""
    os._exit(INTERRUPTED)


def _is_the_command() -> bool:
    """Whether Python was started on ``-m voiplan`` or on the script ``voiplan``."""
    place = len(sys.orig_argv) - len(sys.argv)
    if not sys.argv or place < 1:
        return False
    name = os.path.basename(sys.orig_argv[place])
    return name in ("voiplan", "-mvoiplan", "voiplan.exe")


if _is_the_command() and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
    signal.signal(signal.SIGINT, leave_at_once)
