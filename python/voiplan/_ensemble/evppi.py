"""The value of knowing some inputs, by cross-fitting a regression of each action's loss on them.

All that is learnt from the losses, the choice of terms included, is learnt without the fold on
which it is scored. So the estimate is the value of a rule that can be followed.
"""

import math
from typing import NamedTuple

import numpy as np

from voiplan._base.checks import Floats
from voiplan._base.errors import InputError, LimitError
from voiplan._ensemble.regression import Regression

MOST_INPUTS, MOST_ACTIONS, MOST_INSTANCES = 50, 200, 1_000_000
# The most rows that one regression is fitted to.
MOST_FITTED = 40_000


class Partial(NamedTuple):
    value: float
    error: float


def partial_value(excess: Floats, inputs: Floats, weights: Floats) -> Partial:
    """`excess` holds the losses less those of the best action."""
    count = len(inputs)
    if inputs.shape[1] > MOST_INPUTS or excess.shape[1] > MOST_ACTIONS or count > MOST_INSTANCES:
        raise LimitError(
            f"inputs: EVPPI takes {MOST_INPUTS} inputs, "
            f"{MOST_ACTIONS} actions and {MOST_INSTANCES:,} instances at most; use fewer"
        )
    if count < 20:
        raise InputError(f"inputs: {count} instances are too few for a regression; give 20 or more")
    # An action that is never better than the prior one is never worth choosing.
    inputs, excess = inputs[:, np.ptp(inputs, axis=0) > 0], excess[:, excess.min(axis=0) < 0]
    if not inputs.size or not excess.size:
        return Partial(0.0, 0.0)
    unit, shares = float(np.abs(excess).max()), weights / weights.sum()
    excess = excess / unit
    scored = np.column_stack([np.zeros(count), excess])

    def gains(rows: np.ndarray, expected: Floats) -> Floats:
        actions = np.column_stack([np.zeros(len(rows)), expected]).argmin(axis=1)
        return np.asarray(-scored[rows, actions])

    order = np.random.default_rng(0).permutation(count)
    folds = 10 if count < 2000 else 5 if count < 2 * MOST_FITTED else 2
    regression, unseen, seen = Regression(inputs), np.zeros(count), 0.0
    for fold in range(folds):
        held = order[fold::folds]
        rows = np.delete(order, np.s_[fold::folds])[:MOST_FITTED]
        expected = regression.fit(rows, excess[rows], shares[rows])
        unseen[held] = gains(held, expected(held))
        own = gains(rows, expected(rows))
        seen += float(np.average(own, weights=shares[rows])) / folds
    value = float(shares @ unseen)
    # Two more instances of the greatest regret stand for a number of rare ones that is uncertain,
    # as in Agresti and Coull's interval. What the fit loses on unseen rows bounds its bias.
    rare = float((shares * scored.min(axis=1)).min())
    variance = np.square(shares * (unseen - value)).sum() + 2 * rare**2 + (seen - value) ** 2
    return Partial(unit * max(value, 0.0), unit * math.sqrt(variance))
