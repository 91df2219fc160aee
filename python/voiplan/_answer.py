"""What all answers share: strict JSON values, and a summary for people."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from voiplan._text import Listing, printable


def plain(value: Any) -> Any:
    """The value as strict JSON data, in which infinity is the string ``"inf"``."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, float):
        return str(value) if math.isinf(value) else value
    if hasattr(value, "_asdict"):
        return plain(value._asdict())
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple):
        return [plain(entry) for entry in value]
    return value


@dataclasses.dataclass(frozen=True)
class Answer:
    """A result. Printing it gives a summary."""

    def to_dict(self) -> dict[str, Any]:
        """The answer as strict JSON values. Infinity is the string ``"inf"``."""
        names = [field.name for field in dataclasses.fields(self) if not field.name.startswith("_")]
        return {name: plain(getattr(self, name)) for name in names}

    def _headline(self) -> str:
        """The advice, in a sentence or two."""
        raise NotImplementedError

    def _listing(self) -> Listing | None:
        return None

    def _notes(self) -> list[str]:
        """How far the answer can be trusted, and what else to know."""
        return []

    def __str__(self) -> str:
        listing = self._listing()
        table = listing.text() if listing and listing.rows else ""
        parts = [printable(self._headline()), table, "\n".join(map(printable, self._notes()))]
        return "\n\n".join(part for part in parts if part)
