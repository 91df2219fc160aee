"""One fleet at a time in a folder."""

import contextlib
import errno
import multiprocessing
import sys
from collections.abc import Iterator
from pathlib import Path

from voiplan._base.caveats import warn
from voiplan._base.errors import InputError


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The lock is the operating system's, so it ends with the process, however that ends."""
    # So `multiprocessing` marks a new process that is still importing its parent's script.
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise InputError(
            "a worker has imported your script, which plans the fleet again; "
            'call plan_fleet under `if __name__ == "__main__":`'
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / ".lock").open("ab")
    except OSError as error:
        raise InputError(
            f"{folder}: it cannot be written: {error.strerror}; choose another folder"
        ) from None
    with file:
        try:
            _lock(file.fileno())
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise InputError(
                    f"{folder}: another fleet is running in this folder and holds its lock; "
                    "wait for it to end, or choose another folder"
                ) from None
            warn(f"{folder}: it cannot be locked ({error.strerror}); run one fleet at a time there")
        yield


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
