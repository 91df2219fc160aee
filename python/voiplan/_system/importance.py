"""The usual importance measures."""

from dataclasses import dataclass, field
from typing import Any

from voiplan._base.answer import Answer
from voiplan._base.text import Cell, Listing, counted, some
from voiplan._system.basis import Basis

HEADERS = {
    "birnbaum": "Birnbaum",
    "criticality": "criticality",
    "raw": "RAW",
    "rrw": "RRW",
    "fussell_vesely": "Fussell-Vesely",
    "cut_set_fussell_vesely": "by cut sets",
}


@dataclass(frozen=True)
class Importance(Answer):
    """Importance measures by component. P is the system's failure probability, and P1 and P0 are
    that given that the component has failed or works. A ratio may be infinite; 0/0 is its neutral
    value. A measure is None only where it needs a decision diagram that costs too much.

    Attributes:
        birnbaum: P1 - P0.
        criticality: That times the component's failure probability, over P.
        raw: Risk achievement worth, P1 / P.
        rrw: Risk reduction worth, P / P0.
        fussell_vesely: The share of P that repairing the component removes.
        cut_set_fussell_vesely: As cut-set tools define it: the chance that a minimal cut set with
            the component has failed, over the chance that any has.
        labels: Those of the components that have one.

    Example:
        >>> import voiplan as vp
        >>> system = vp.BinarySystem(vp.series("a", "b"), failure={"a": 0.1, "b": 0.2})
        >>> found = system.importance()
        >>> round(found.fussell_vesely["b"], 4), round(found.cut_set_fussell_vesely["b"], 4)
        (0.6429, 0.7143)
    """

    birnbaum: dict[str, float | None]
    criticality: dict[str, float | None]
    raw: dict[str, float | None]
    rrw: dict[str, float | None]
    fussell_vesely: dict[str, float | None]
    cut_set_fussell_vesely: dict[str, float | None]
    labels: dict[str, str] = field(repr=False)
    _basis: Basis = field(repr=False, compare=False)

    _is_bare = True

    def to_dict(self) -> dict[str, Any]:
        """The measures as strict JSON values.

        Returns:
            Each measure by name, and the labels if there are any.

        Example:
            >>> vp.BinarySystem(vp.series("a"), failure=0.5).importance().to_dict()["raw"]
            {'a': 2.0}
        """
        return {key: each for key, each in super().to_dict().items() if each or key != "labels"}

    def _order(self) -> list[str]:
        return sorted(self.birnbaum, key=lambda name: -(self.birnbaum[name] or 0.0))

    def _headline(self) -> str:
        return (
            f"The importance of {counted(len(self.birnbaum), 'component')}, by Birnbaum's measure."
        )

    def _listing(self) -> Listing:
        rows = []
        for name in self._order():
            row: dict[str, Cell] = {"component": name}
            if self.labels:
                row["label"] = self.labels.get(name, "")
            for key, header in HEADERS.items():
                value = getattr(self, key)[name]
                row[header] = "" if value is None else value
            rows.append(row)
        return Listing.of(rows)

    def _missing(self, remedy: str) -> list[str]:
        """What is to be said of the constants that lack a measure."""
        names = [name for name, value in self.birnbaum.items() if value is None]
        return [
            f"Some importance measures are missing for {counted(len(names), 'event')} of "
            f"probability 0 or 1 ({some(names, 3)}), as the diagram that holds them costs too "
            f"much; {remedy}."
        ] * bool(names)

    def _notes(self) -> list[str]:
        remedy = "importance(time_limit=...) tries for longer"
        cut_sets = (
            f"Fussell-Vesely by cut sets is missing, as its diagram costs too much; {remedy}."
        )
        lacks = None in self.cut_set_fussell_vesely.values()
        return [*self._missing(remedy), *[cut_sets] * lacks, *self._basis.notes]
