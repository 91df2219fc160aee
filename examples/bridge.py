"""Generates the ensemble of `voiplan example bridge` with OpenSeesPy: a two-span truss of our own.

    pip install openseespy
    python examples/bridge.py bridge.npz truths.npz

The first file gets 3,125 instances on quasi-random parameters, which fill their ranges far better
than a grid does. The second gets 500 more bridges, drawn at random, to test the answers on.

To adapt it, change `build`, `RANGES` and the sensors. `ensemble` gives the arrays that
`voiplan.Ensemble` and `voiplan.fatigue_life` take. The model is one plane truss, in kN and m.
"""

import sys

import numpy as np
import openseespy.opensees as ops
from numpy.typing import NDArray
from scipy.stats import qmc

Floats = NDArray[np.float64]
PANELS, PANEL, HEIGHT, STEEL = 12, 4.0, 3.0, 207e6
CHORD_AREA, CHORD_INERTIA, CHORD_DEPTH = 6e-3, 1.2e-4, 0.3
INSTANCES, TRUTHS, DETAILS = 3125, 500, 40
# The uncertain parameters, each uniform in the logarithm.
RANGES = {
    "deck": (0.5, 3.0),  # the share by which the concrete deck adds to the bottom chord's area
    "bearing": (1e4, 1e6),  # the stiffness of the sliding bearings
    "abutment": (1e3, 3e5),  # that of the abutments against rotation
    "pier": (2e5, 5e6),  # that of the pier's foundation
    "diagonal": (2.5e-3, 4e-3),  # the diagonals' area
}
# Bottom nodes are 0 to 12, with the pier at 6. Top node 100 + i lies over bottom panel i.
DISPLACEMENTS, ROTATIONS = [2, 3, 9, 10], [0, 1, 2, 4, 6, 8, 10, 11, 12]
CHORDS, DIAGONALS, TOPS = (
    list(range(PANELS)),
    list(range(100, 100 + 2 * PANELS)),
    list(range(200, 199 + PANELS)),
)
STRAINS = [0, 1, 2, 3, 4, 7, 8, 9, 10, 11, 101, 110, 113, 122, 202, 205, 208]
# Two trucks of 200 kN on this truss, each at a node; and the axle that causes fatigue.
LOAD_CASES, TRUCK, AXLE = [(2, 3), (9, 10), (3, 9), (4, 5)], 200.0, 100.0


def build(deck: float, bearing: float, abutment: float, pier: float, diagonal: float) -> None:
    ops.wipe()
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    ops.geomTransf("Linear", 1)
    for node in range(PANELS + 1):
        ops.node(node, node * PANEL, 0.0)
    for panel in range(PANELS):
        ops.node(100 + panel, (panel + 0.5) * PANEL, HEIGHT)
    members = [
        (panel, panel, panel + 1, CHORD_AREA * (1 + deck), CHORD_INERTIA * (1 + deck))
        for panel in CHORDS
    ]
    members += [(tag, (tag - 99) // 2, 100 + (tag - 100) // 2, diagonal, 1e-5) for tag in DIAGONALS]
    members += [(tag, tag - 100, tag - 99, 8e-3, 8e-5) for tag in TOPS]
    for tag, start, end, area, inertia in members:
        ops.element("elasticBeamColumn", tag, start, end, area, STEEL, inertia, 1)
    for node, springs in {
        0: (bearing, 1e9, abutment),
        6: (1e9, pier, 1.0),
        12: (bearing, 1e9, abutment),
    }.items():
        ground, materials = 300 + node, [3 * node + direction for direction in (1, 2, 3)]
        ops.node(ground, node * PANEL, 0.0)
        ops.fix(ground, 1, 1, 1)
        for material, stiffness in zip(materials, springs, strict=True):
            ops.uniaxialMaterial("Elastic", material, stiffness)
        ops.element("zeroLength", ground, ground, node, "-mat", *materials, "-dir", 1, 2, 3)
    ops.timeSeries("Constant", 1)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandSPD")
    ops.integrator("LoadControl", 1.0)
    ops.algorithm("Linear")
    ops.analysis("Static")


def respond(node: int, deck: float, diagonal: float) -> tuple[list[float], list[float]]:
    """The sensors' readings, and the stresses in MPa at both faces of each chord's ends, under 1
    kN at a node."""
    ops.pattern("Plain", 1, 1)
    ops.load(node, 0.0, -1.0, 0.0)
    ops.analyze(1)
    areas = (
        dict.fromkeys(CHORDS, CHORD_AREA * (1 + deck))
        | dict.fromkeys(DIAGONALS, diagonal)
        | dict.fromkeys(TOPS, 8e-3)
    )
    readings = [1e3 * ops.nodeDisp(place, 2) for place in DISPLACEMENTS] + [
        1e6 * ops.nodeDisp(place, 3) for place in ROTATIONS
    ]
    readings += [1e6 * ops.basicForce(tag)[0] / (STEEL * areas[tag]) for tag in STRAINS]
    stresses = []
    for tag in CHORDS:
        force, *moments = ops.basicForce(tag)
        bending = [
            face * moment * CHORD_DEPTH / 2 / (CHORD_INERTIA * (1 + deck))
            for moment in moments
            for face in (1, -1)
        ]
        stresses += [(force / areas[tag] + stress) / 1e3 for stress in bending]
    ops.remove("loadPattern", 1)
    return readings, stresses


def ensemble(points: Floats) -> dict[str, Floats]:
    """For points of the unit cube: the parameters (instances, parameters), the predictions
    (instances, sensors, load cases), and the stress ranges (instances, places)."""
    low, high = np.array(list(RANGES.values())).T
    values, predictions, ranges = low * (high / low) ** points, [], []
    for row in values.tolist():
        parameters = dict(zip(RANGES, row, strict=True))
        build(**parameters)
        lines = [
            respond(node, parameters["deck"], parameters["diagonal"]) for node in range(PANELS + 1)
        ]
        readings, stresses = map(np.array, zip(*lines, strict=True))
        predictions.append(
            np.column_stack([TRUCK * readings[list(nodes)].sum(axis=0) for nodes in LOAD_CASES])
        )
        ranges.append(AXLE * np.ptp(stresses, axis=0))
    return {
        "parameters": values,
        "predictions": np.array(predictions),
        "stress_ranges": np.array(ranges),
    }


def save(path: str, arrays: dict[str, Floats], details: NDArray[np.intp]) -> None:
    """Keeps each result as a whole multiple of a four-thousandth of its column's largest value."""
    stored = {"parameters": arrays["parameters"].astype(np.float32)}
    results = arrays["predictions"], arrays["stress_ranges"][:, details]
    for name, values in zip(("predictions", "stress_ranges"), results, strict=True):
        stored[f"{name}_step"] = step = np.abs(values).max(axis=0) / 4000
        stored[name] = np.asfortranarray(np.round(values / step), np.int16)
    np.savez_compressed(path, **stored)


if __name__ == "__main__":
    instances = ensemble(qmc.Sobol(len(RANGES), seed=0).random(4096)[:INSTANCES])
    most_stressed = np.argsort(-instances["stress_ranges"].mean(axis=0), kind="stable")[:DETAILS]
    save(sys.argv[1], instances, most_stressed)
    for path in sys.argv[2:]:
        save(path, ensemble(np.random.default_rng(1).random((TRUTHS, len(RANGES)))), most_stressed)
