"""Generated piping circuits, and what each way of inspecting them costs over their lives."""

import math
import warnings
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import voiplan as vp
from numpy.typing import NDArray

Floats = NDArray[np.float64]
COMPONENTS, EACH, MINIMUM, NOISE, BIAS = 4, 10, 6.0, 0.25, 0.05
FAILURE, REPLACEMENT, SURVEY, READING, DISCOUNT = 500.0, 50.0, 2.0, 0.1, 0.05
PAST, NOW, HORIZON, CAP = (0, 3, 6), 6, 24, 10
COMPONENT = np.repeat(np.arange(COMPONENTS), EACH)


class Circuit(NamedTuple):
    """A row for each year, and a column for each location."""

    thickness: Floats
    readings: Floats
    has_jump: bool


def circuit(seed: int) -> Circuit:
    """Rates lie near 0.2 mm a year. In every third circuit, that of a few neighbouring locations
    doubles in some year, of which nothing gives notice."""
    random, years = np.random.default_rng(seed), np.arange(HORIZON + 1)[:, None]
    count = len(COMPONENT)
    rate = 0.2 * np.exp(
        random.normal(0, 0.25, COMPONENTS)[COMPONENT] + random.normal(0, 0.2, count)
    )
    thickness = random.normal(10, 0.3, count) - rate * years
    if has_jump := seed % 3 == 0:
        is_hit = np.isin(np.arange(count), random.integers(count - 2) + np.arange(3))
        thickness -= is_hit * rate * np.maximum(years - random.uniform(3, 18), 0)
    errors = random.normal(0, BIAS, years.shape) + random.normal(0, NOISE, thickness.shape)
    return Circuit(thickness, thickness + errors, has_jump)


class Service:
    """One circuit's life. In each year the order is check, survey, replace."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit, self.year = circuit, NOW
        self.in_service = np.ones(COMPONENTS, bool)
        self.is_read = np.zeros(circuit.readings.shape, bool)
        self.is_read[list(PAST)] = True
        self.cost, self.readings, self.surveys, self.failures = 0.0, 0, 0, 0

    def pay(self, amount: float) -> None:
        self.cost += amount * (1 + DISCOUNT) ** (NOW - self.year)

    def read(self, locations: list[int]) -> None:
        self.is_read[self.year, locations] = True
        self.readings, self.surveys = self.readings + len(locations), self.surveys + 1
        self.pay(SURVEY + READING * len(locations))

    def replace(self, wanted: NDArray[np.bool_]) -> None:
        self.pay(REPLACEMENT * (wanted & self.in_service).sum())
        self.in_service &= ~wanted

    def run(self, policy: Callable[["Service"], None]) -> "Service":
        while self.year < HORIZON and self.in_service.any():
            policy(self)
            self.year += 1
            failed = thinnest(self.circuit.thickness[self.year]) < MINIMUM
            self.failures += int((failed & self.in_service).sum())
            self.pay(FAILURE * (failed & self.in_service).sum())
            self.in_service &= ~failed
        return self


def thinnest(values: Floats) -> Floats:
    return values.reshape(COMPONENTS, EACH).min(axis=1)


def perfect(service: Service) -> None:
    service.replace(thinnest(service.circuit.thickness[service.year + 1]) < MINIMUM)


def half_life(years: float = 0.0, thickness: float = 0.0) -> Callable[[Service], None]:
    """Read all that is in service at half the least remaining life. Replace a component in the
    last year before that life ends, with a margin in years and one in thickness."""

    def lives(service: Service, margin: float) -> tuple[int, Floats]:
        surveys = np.flatnonzero(service.is_read.any(axis=1))
        (first, previous, last), read = surveys[[0, -2, -1]], service.circuit.readings
        rate = np.maximum(
            *((read[then] - read[last]) / (last - then) for then in (first, previous))
        )
        life = (read[last] - MINIMUM - margin) / np.maximum(rate, 1e-9)
        return int(last), np.where(service.in_service, thinnest(life), math.inf)

    def policy(service: Service) -> None:
        last, life = lives(service, 0.0)
        if service.year >= last + max(1, min(life.min() / 2, CAP) // 1):
            service.read(np.flatnonzero(service.in_service[COMPONENT]).tolist())
        last, life = lives(service, thickness)
        service.replace(last + life < min(service.year + 1 + years, HORIZON))

    return policy


class Rolling:
    """Plan, hold the survey on its date, fit again and plan again."""

    def __init__(self) -> None:
        self.plan: vp.SurveyPlan | None = None

    def __call__(self, service: Service) -> None:
        self.plan = self.plan or self.planned(service)
        if self.plan.time == service.year:
            service.read(list(self.plan.chosen))
            self.plan = self.planned(service)
        due = [not each.waits and each.replacement <= service.year for each in self.plan.components]
        service.replace(np.array(due))

    def planned(self, service: Service) -> vp.SurveyPlan:
        year, location = np.nonzero(service.is_read)
        read, dates = service.circuit.readings[year, location], range(service.year, HORIZON)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            problem = vp.SurveyProblem(
                vp.fit_corrosion(location, year, read, groups=COMPONENT[location]),
                MINIMUM,
                dict(enumerate(FAILURE * service.in_service)),
                REPLACEMENT,
                dates,
                HORIZON,
                components=COMPONENT,
                discount_rate=DISCOUNT,
                sensor_cost=READING,
                survey_cost=SURVEY,
                allowed=np.flatnonzero(service.in_service[COMPONENT]),
                survey_dates=[*dates[1:], HORIZON],
            )
            return problem.plan()
