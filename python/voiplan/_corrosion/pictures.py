"""Pictures of where and when to measure."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from voiplan._base.pictures import Picture, pictures
from voiplan._base.plan import value_picture
from voiplan._base.style import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    SKY,
    amount_tick,
    finish,
    label,
    rows,
)
from voiplan._base.text import counted
from voiplan._base.units import titled
from voiplan._corrosion.answers import Replacements, SurveyPlan
from voiplan._corrosion.conventional import conventional
from voiplan._corrosion.fit import CorrosionFit
from voiplan._corrosion.hindcast import WITHIN_90
from voiplan._corrosion.outlook import ComponentOutlook
from voiplan._corrosion.times import Clock

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS, MOST_LINES = 20, 200


def _time_axis(ax: "Axes", clock: Clock) -> str:
    if not clock.is_dated:
        return titled("time", "time")
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.locator_params(axis="x", integer=True)
    return "year"


def _mark_survey(plan: SurveyPlan, ax: "Axes") -> None:
    if plan.chosen:
        ax.axvline(plan.time, color=GREEN, linestyle="--", linewidth=1.2, label="planned survey")


def lives(plan: SurveyPlan, ax: "Axes") -> None:
    shown, end = plan._by_urgency()[:MOST_ROWS], plan.dates[-1]
    places = np.array(rows(ax, [str(each.name) for each in shown]))
    low, middle, high = np.array([each.life for each in shown]).T
    margin = 0.03 * (end - plan.dates[0])
    starts, ends = np.minimum(low, end + margin), np.minimum(high, end + margin)
    ax.barh(places, ends - starts, 0.5, starts, color=SKY, label="5% to 95% have failed, if left")
    ax.plot(middle, places, "|", color=BLUE, markersize=14, markeredgewidth=2, label="half have")
    dates, waits = np.array([[each.replacement, each.waits] for each in shown]).T
    for kept, fill, name in ((0, RED, "replace"), (1, "white", "replace, if there is no survey")):
        if (own := (waits == kept) & np.isfinite(dates)).any():
            ax.plot(dates[own], places[own], "D", color=RED, markerfacecolor=fill, label=name)
    due = np.maximum([each.half_life_date for each in shown], plan.dates[0])
    if (due <= end).any():
        ax.plot(due, places, "v", color="black", markersize=5, label="half-life date")
    _mark_survey(plan, ax)
    ax.set_xlim(plan.dates[0] - margin, end + margin)
    part = f": the {MOST_ROWS} most urgent" * (len(plan.components) > MOST_ROWS)
    finish(ax, f"When each component reaches its minimum{part}", _time_axis(ax, plan._clock), "")


def dates(plan: SurveyPlan, ax: "Axes") -> None:
    found = plan.survey_dates
    times, most = [each.time for each in found], [each.ceiling for each in found]
    ax.plot(times, most, "o-", color=BLUE, label="the most that any readings save")
    tried = [(e.time, e.voi - e.cost) for e in found if e.voi is not None and e.cost is not None]
    if tried:
        ax.plot(*zip(*tried, strict=True), "s", color=ORANGE, label="net value of the best found")
    _mark_survey(plan, ax)
    ax.yaxis.set_major_formatter(amount_tick)
    title = "What a survey is worth on each date, as the search estimated it"
    finish(ax, title, _time_axis(ax, plan._clock), titled("value", "money"))


def forecast(component: ComponentOutlook, plan: SurveyPlan, ax: "Axes") -> None:
    """Where the locations' minimums differ, each is drawn as the margin over its own."""
    own = [i for i, each in enumerate(plan.locations) if each.component == component.name]
    own.sort(key=lambda i: plan.locations[i].name != component.critical)
    own, wall = own[:MOST_LINES], plan._wall
    minimums = np.array([each.minimum for each in plan.locations])
    is_even = not np.ptp(minimums[own])
    base = np.zeros_like(minimums) if is_even else minimums
    if history := wall._history:
        of, style = history.location, {"marker": "o", "markersize": 3, "linewidth": 0.6}
        for place, i in enumerate(own):
            name = "readings" if place == min(1, len(own) - 1) else None
            style |= {"color": GREY if place else BLUE, "zorder": 2 if place else 3, "label": name}
            ax.plot(history.time[of == i], history.thickness[of == i] - base[i], **style)  # type: ignore[arg-type]
    times = np.linspace(max(wall._present, plan.dates[0] * (not history)), plan.dates[-1], 25)
    means, sds = np.array([wall._band(time) for time in times.tolist()]).transpose(1, 0, 2)
    means, reach = means - base, WITHIN_90 * sds[:, own[0]]
    ax.plot(times, means[:, own[1:]], color=GREY, linewidth=0.6, linestyle=":")
    name = f"forecast for {label(str(component.critical))}, with 90% band"
    ax.plot(times, means[:, own[0]], color=BLUE, label=name)
    ax.fill_between(times, means[:, own[0]] - reach, means[:, own[0]] + reach, color=SKY, alpha=0.3)
    limit = minimums[own[0]] if is_even else 0.0
    ax.axhline(limit, color=RED, label="minimum")
    if math.isfinite(component.replacement) and not component.waits:
        ax.plot(component.replacement, limit, "D", color=RED, label="replace")
    _mark_survey(plan, ax)
    bottom, top = ax.get_ylim()
    lowest = min(limit, *means[0, own])
    ax.set_ylim(max(bottom, lowest - 0.4 * (top - lowest)), top)
    title = f"{label(str(component.name))}: {plan._advice(component)}"
    level = titled("thickness" if is_even else "thickness over the minimum", "level")
    finish(ax, title, _time_axis(ax, plan._clock), level)


def rates(fit: CorrosionFit, ax: "Axes") -> None:
    order = np.argsort(-fit.rate, kind="stable")
    ranks, rule = np.arange(1, len(order) + 1), conventional(fit._readings, fit.time)
    rate, reach = fit.rate[order], WITHIN_90 * fit.rate_sd[order]
    size = 4 if len(order) < 300 else 1
    ax.plot(ranks, rule.short_term_rate[order], "x", color=ORANGE, ms=size, label="short-term rate")
    ax.plot(ranks, rule.long_term_rate[order], "o", color=GREY, ms=size, label="long-term rate")
    ax.fill_between(ranks, rate - reach, rate + reach, color=SKY, alpha=0.3, step="mid")
    ax.plot(ranks, rate, ".-", color=BLUE, ms=size, label="fitted rate, with 90% band")
    ax.locator_params(axis="x", integer=True)
    title = "Each location's rate of loss, fitted and conventional"
    finish(ax, title, "locations, the fastest first", titled("rate", "level per time"))


def check(fit: CorrosionFit, ax: "Axes") -> None:
    assert fit._hindcast
    read, expected, sd = fit._hindcast
    order = np.argsort(expected, kind="stable")
    ranks, reach = np.arange(1, len(order) + 1), WITHIN_90 * sd[order]
    ax.vlines(ranks, -reach, reach, color=SKY, linewidth=3, label="90% interval of the forecast")
    ax.plot(ranks, (read - expected)[order], ".", color=BLUE, label="what was read")
    ax.locator_params(axis="x", integer=True)
    title = f"The check: the last {counted(len(read), 'reading')}, forecast from the earlier ones"
    finish(ax, title, "readings, the thinnest first", titled("reading less forecast", "level"))


def _forecasts(plan: SurveyPlan) -> dict[str, Picture]:
    return {f"forecast {each.name}": partial(forecast, each) for each in plan._by_urgency()}


def _of_plan(plan: SurveyPlan) -> dict[str, Picture]:
    return {"lives": lives, "dates": dates, "value": value_picture} | _forecasts(plan)


pictures.register(SurveyPlan, _of_plan)
pictures.register(Replacements, lambda _: {"lives": lambda found, ax: lives(found._plan, ax)})
pictures.register(
    CorrosionFit, lambda fit: {"rates": rates} | ({"check": check} if fit._hindcast else {})
)
