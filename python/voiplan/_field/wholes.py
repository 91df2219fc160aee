"""One decision for each component of a field: repair it now, or leave it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from voiplan import _core
from voiplan._base.checks import Floats, Mask
from voiplan._base.job import job
from voiplan._base.search import Request
from voiplan._field.components import Components
from voiplan._field.validation import Sampled


class Risk(NamedTuple):
    """Expected numbers of cells or components, and what they cost."""

    repaired: float
    repair_cost: float
    missed: float
    failure_cost: float


class Wholes(Sampled):
    """A survey problem with one date, on which nothing has changed yet."""

    def __init__(self, placement: _core.Placement, components: Components) -> None:
        super().__init__(_core.Surveys.on_field(placement, components, job()))
        self.components, self._cells = components, placement.failure_probabilities()
        self.failure_probability = np.array([life.failed_by[-1] for life in self.lives])
        self.is_repaired: Mask = np.array([life.replacement == 0 for life in self.lives])

    def value(self, items: list[int], job: _core.Job) -> float:
        return self.validated(items, 0, job).voi

    def search(self, items: int, limits: _core.Job) -> Callable[[Request], _core.SurveyFound]:
        return lambda asked: self.surveys.plan(
            _core.Request(asked), [None] * items, [], [0], limits
        )

    def losses(self, items: list[int]) -> Floats:
        """Each component's, shared among its cells by their chances of failure."""
        pairs = zip(self.lives, self.validated(items, 0, job()).each, strict=True)
        losses = np.array([max(life.loss - worth.voi, 0.0) for life, worth in pairs])
        of, weights = self.components.component.astype(np.intp), self._cells + 1e-300
        return np.asarray(weights / np.bincount(of, weights)[of] * losses[of])

    def risk(self, items: list[int]) -> Risk:
        each, costs = self.validated(items, 0, job()).each, self.components
        repaired, missed = np.array([[one.replacements[0], one.failure] for one in each]).T
        return Risk(
            math.fsum(repaired),
            float(repaired @ costs.replacement_cost),
            math.fsum(missed),
            float(missed @ costs.failure_cost),
        )
