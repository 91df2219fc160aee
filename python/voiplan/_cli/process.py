"""The command as a process: Ctrl-C, streams that cannot be written, and whose warnings show."""

import contextlib
import errno
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from voiplan._base.caveats import VoiplanWarning
from voiplan._base.startup import INTERRUPTED, leave_at_once
from voiplan._cli.terminal import tell

FAILED, BAD_INPUT = 1, 2


class _Stream:
    """A standard stream that keeps its first failure, so that the files are still written."""

    def __init__(self, stream: TextIO | None) -> None:
        self.is_closed = stream is None
        self.stream = stream or io.StringIO()
        self.failure: str | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)

    def write(self, text: str) -> int:
        with self._watched():
            self.stream.write(text)
            if self.is_closed and text:
                self.failure = os.strerror(errno.EBADF)
        return len(text)

    def flush(self) -> None:
        with self._watched():
            self.stream.flush()

    @contextlib.contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error.strerror or str(error)
            # Python would fail again on what is left in the buffer, as it exits.
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self.stream.fileno())


@contextlib.contextmanager
def guarded_streams() -> Iterator[None]:
    """If standard output is full or closed, the command finishes, says so, and exits with 1."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    output: Any = _Stream(sys.stdout)
    errors: Any = _Stream(sys.stderr)
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        try:
            yield
        except SystemExit as leaving:
            output.flush()
            if output.failure and leaving.code != INTERRUPTED:
                tell("error", f"standard output cannot be written: {output.failure}")
                sys.exit(leaving.code or FAILED)
            raise


@contextlib.contextmanager
def quiet_interrupts() -> Iterator[None]:
    """Ctrl-C ends in status 130, even where an import turns it into another error."""
    before, pressed = signal.getsignal(signal.SIGINT), []

    def interrupt(*_: object) -> None:
        pressed.append(True)
        raise KeyboardInterrupt

    is_ours = before is leave_at_once
    if is_ours:
        signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except BaseException as error:
        if pressed or isinstance(error, KeyboardInterrupt):
            sys.exit(INTERRUPTED)
        raise
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, before)


@contextlib.contextmanager
def own_warnings(show: Callable[[str], None]) -> Iterator[None]:
    """Those of the libraries are for their programmers, who can ask with ``PYTHONWARNINGS``."""
    logging.getLogger("matplotlib").addHandler(logging.NullHandler())
    with warnings.catch_warnings():
        if not sys.warnoptions:
            warnings.simplefilter("ignore")
        warnings.simplefilter("default", VoiplanWarning)

        def shown(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
            # A library may add filters of its own as it is imported.
            if sys.warnoptions or issubclass(category, VoiplanWarning):
                show(str(message))

        warnings.showwarning = shown
        yield
