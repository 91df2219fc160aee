"""A reactor's feedwater tree beside SCRAM, and the money saved over the importance measures.

Run it with the folder of the external data sets, and `speed` or `measures`.
"""

import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import voiplan as vp
from aralia import with_scram
from harness import duration, show, timed

# Operators' mistakes, maintenance, common causes and flags, by the codes in their labels.
NO_HARDWARE = re.compile(r"-XHE-|-TM-|-CF-|^HE-|^TEMP-")
TREES = ("chinese", "das9201", "das9203", "das9204", "das9205", "isp9601", "isp9602", "isp9606")
MEASURES = {"Birnbaum": "birnbaum", "Fussell-Vesely": "cut_set_fussell_vesely", "RAW": "raw"}
# The expected cost of failure if nothing is repaired, in repairs.
RISKS = {"Low": 0.5, "Middle": 3.0, "High": 30.0}
DRAWS, REPAIR = 5, 10_000.0


def feedwater(model: Path) -> vp.Ranking:
    system = vp.read_openpsa(model, top="FT3.TOP")
    hardware = [name for name, label in system.labels.items() if not NO_HARDWARE.search(label)]
    repairs = vp.LocalRepairs(1e9, REPAIR, repairable=hardware)
    return vp.InspectionProblem(system, repairs, inspectable=hardware).rank()


def speed(model: Path, scratch: Path) -> None:
    """SCRAM gets that tree alone, as it would solve all the others too."""
    tree = ElementTree.parse(model)
    for part in list(tree.getroot()):
        if part.tag != "model-data" and part.get("name") != "FT3":
            tree.getroot().remove(part)
    tree.write(scratch / "alone.xml")
    theirs, expected = timed(lambda: with_scram(scratch / "alone.xml"))
    ours, ranking = timed(lambda: feedwater(model), 3)
    assert ranking.proven
    assert abs(ranking.failure_probability / expected - 1) < 1e-5
    row = [len(ranking.voi), duration(theirs), duration(ours), f"{theirs / ours:.0f}"]
    show(["Events ranked", "SCRAM", "voiplan", "Times faster"], [row])


def redrawn(folder: Path, scratch: Path) -> Iterator[vp.BinarySystem]:
    """Aralia's structures, with probabilities drawn evenly in the logarithm from 1e-4 to 0.1."""
    rng = np.random.default_rng(0)
    for name in TREES * DRAWS:
        text = re.sub(
            r'<float value="[^"]*"',
            lambda _: f'<float value="{10 ** rng.uniform(-4, -1)}"',
            (folder / f"{name}.xml").read_text(),
        )
        (scratch / "redrawn.xml").write_text(text)
        yield vp.read_openpsa(scratch / "redrawn.xml")


def measures(systems: list[vp.BinarySystem]) -> Iterator[list[object]]:
    """Each rule chooses one inspection, after which the best repairs are made."""
    choices = []
    for system in systems:
        tables = [getattr(system.importance(), key) for key in MEASURES.values()]
        # Where a measure ties, as it does for all that fail the system alone, any may be taken.
        choices.append(
            [[n for n in each if each[n] >= max(each.values()) * (1 - 1e-9)] for each in tables]
        )
    for risk, size in RISKS.items():
        values = []
        for system, chosen in zip(systems, choices, strict=True):
            repairs = vp.LocalRepairs(size * REPAIR / system.failure_probability, REPAIR)
            ranking = vp.InspectionProblem(system, repairs).rank()
            assert ranking.proven
            theirs = (np.mean([ranking.voi[name] for name in names]) for names in chosen)
            values.append([max(ranking.voi.values()), *theirs])
        best, *others = np.mean(values, axis=0)
        saved = (f"{best - value:,.0f} ({1 - value / best:.0%})" for value in others)
        yield [f"{risk}: {size * REPAIR:,.0f}", f"{best:,.0f}", *saved]


if __name__ == "__main__":
    data = Path(sys.argv[1]) / "system"
    with tempfile.TemporaryDirectory() as temporary:
        if sys.argv[2] == "speed":
            speed(data / "pwr/transient.xml", Path(temporary))
        else:
            header = ["Risk", "Best VoI", *(f"Saved over {name}" for name in MEASURES)]
            show(header, measures(list(redrawn(data / "aralia", Path(temporary)))))
