"""The account of what a run has read, and of all that it left out.

Which columns matter is known only once a question has asked for them. So each table enters the
account when it is read, and speaks when the run ends.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Protocol


class Entry(Protocol):
    @property
    def notes(self) -> tuple[str, ...]: ...

    def _check_options(self) -> None: ...


@dataclass
class Account:
    entries: list[Entry] = field(default_factory=list)

    def notes(self) -> list[str]:
        """Plain sentences, each of which starts with its file."""
        return list(dict.fromkeys(note for entry in self.entries for note in entry.notes))


_open: ContextVar[tuple[Account, ...]] = ContextVar("accounts", default=())


def enter(entry: Entry) -> None:
    for account in _open.get():
        account.entries.append(entry)


@contextmanager
def accounting() -> Iterator[Account]:
    """The tables read within the block. At its end, an option that went unused is refused."""
    account = Account()
    token = _open.set((*_open.get(), account))
    try:
        yield account
    finally:
        _open.reset(token)
    for entry in account.entries:
        entry._check_options()
