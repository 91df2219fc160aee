"""A period's work list."""

from collections.abc import Iterable

from voiplan._base.brief import Work
from voiplan._base.text import Cell, Listing
from voiplan._base.units import money, titled
from voiplan._lifecycle.history import ACTIONS, INSPECT, Event
from voiplan._lifecycle.state import LifecycleState
from voiplan._lifecycle.wording import either, period

FAILED = "failed"
# Each outcome of each inspection takes one decision for the whole system.
MOST_DECISIONS = 300_000


def items(state: LifecycleState, idle: Iterable[str] = ()) -> Listing:
    """The work, and after it the `idle` components."""
    parts, rows = state._search.setting.components, list[list[Cell]]()
    labels = state._search.setting.system._labels
    has_labels = any(name in labels for name in parts)
    for name, action in (state.actions | dict.fromkeys(idle, "leave")).items():
        part = parts[name]
        cost = {"inspect": part.inspection_cost, "repair": part.repair_cost}.get(action, 0.0)
        rows.append([name, *[labels.get(name, "")] * has_labels, action, cost])
    return Listing(["component", *["label"] * has_labels, "action", titled("cost", "money")], rows)


def for_crew(state: LifecycleState) -> Work:
    setting, actions, sequels = state._search.setting, state.actions, _sequels(state)
    inspected = [setting.components[name] for name in sequels]
    # The workbook has a row wherever a failure may show, and is never empty.
    idle = [
        name
        for name, part in setting.components.items()
        if name not in actions and (part.failure_shows or not actions)
    ]
    choices = [outcome for part in inspected for outcome in part.outcomes]
    shows = any(part.failure_shows for part in setting.components.values())
    instructions = []
    if actions and setting.terms.campaign_cost:
        instructions.append(f"The campaign costs {money(setting.terms.campaign_cost)} on top.")
    instructions.append("Where something else was done, change the action to what it was.")
    if sequels:
        instructions.append(
            f"Inspect at the end of the {period()}, and enter each outcome. What follows next "
            f"{period()} is given for the other components' likeliest findings; the next run "
            "settles it."
        )
    if shows:
        instructions.append(
            f"For each component that shows as failed at the end of the {period()}, enter the "
            f'outcome "{FAILED}".'
        )

    def with_sequels(listing: Listing) -> Listing:
        rows = [[*row, sequels.get(str(row[0]), "")] for row in listing.rows]
        return Listing([*listing.header, f"next {period()}"], rows)

    return Work(
        with_sequels(items(state)),
        sheet=with_sequels(items(state, idle)),
        blanks=["outcome"],
        choices=list(dict.fromkeys([*choices, *[FAILED] * shows])),
        instructions=instructions,
        read_back='Add to the end of the study the lines [[history]] and table = "{file}".',
    )


def _sequels(state: LifecycleState) -> dict[str, str]:
    """For each inspection, what its outcomes lead to if the others give their likeliest."""
    search, codes = state._search, state._advised
    setting = search.setting
    prospects = setting._handle.prospects(state._beliefs, codes)
    events = [
        [Event(code, each.outcome, each.shows_failed) for each in own]
        for code, own in zip(codes, prospects, strict=True)
    ]
    likeliest = [
        own[max(range(len(own)), key=lambda k: chances[k].chance)]
        for own, chances in zip(events, prospects, strict=True)
    ]
    inspected = {name: place for name, place in setting.places.items() if codes[place] == INSPECT}
    if len(codes) * sum(len(events[place]) for place in inspected.values()) > MOST_DECISIONS:
        return dict.fromkeys(inspected, "as the next run says")
    sequels = {}
    for name, place in inspected.items():
        outcomes: dict[str, list[str]] = {}
        for event in sorted(events[place], key=lambda event: event.shows_failed):
            seen = [*likeliest[:place], event, *likeliest[place + 1 :]]
            after = setting._handle.advance(state._beliefs, seen)
            assert not isinstance(after, int)
            action = ACTIONS[search._handle.actions(state.period + 1, after)[place]]
            names = setting.components[name].outcomes
            outcome = FAILED if event.outcome is None else names[event.outcome]
            outcomes.setdefault(action, []).append(outcome)
        sequels[name] = "; ".join(f"{verb} if {either(own)}" for verb, own in outcomes.items())
    return sequels
