"""One period's work and findings, checked, and what is known after them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from voiplan import _core
from voiplan._base import checks
from voiplan._base.errors import InputError
from voiplan._lifecycle.component import MarkovComponent
from voiplan._lifecycle.setting import Setting

Beliefs: TypeAlias = "list[_core._Belief]"
LEAVE, INSPECT, REPAIR = range(3)
ACTIONS = ("leave", "inspect", "repair")
CODES = {word: code for code, word in enumerate(ACTIONS)}


class Event(NamedTuple):
    """What was done to a component in a period, and what was seen of it."""

    action: int
    outcome: int | None = None
    shows_failed: bool = False


QUIET = [Event(code) for code in CODES.values()]


def action_codes(setting: Setting, actions: Any) -> list[int]:
    codes = [LEAVE] * len(setting.components)
    wanted = 'a dict with "inspect" or "repair" for each name'
    for name, word in _mapping("actions", actions, wanted).items():
        place = checks.lookup("actions", name, setting.places)
        codes[place] = checks.lookup(f"actions[{name!r}]", word, CODES)
    return codes


def advanced(
    setting: Setting, beliefs: Beliefs, codes: Sequence[int], outcomes: Any, failed: Any
) -> Beliefs:
    """The beliefs a period on."""
    events, parts = [QUIET[code] for code in codes], setting.components
    for name, outcome in _mapping("outcomes", outcomes, "a dict of outcomes by name").items():
        place = checks.lookup("outcomes", name, setting.places)
        if codes[place] != INSPECT:
            raise InputError(
                f"outcomes: {name!r} was not to be inspected; if it was, say so in actions"
            )
        events[place] = _inspected(name, parts[name], outcome)
    for name in checks.listed("failed", failed):
        part, place = checks.lookup("failed", name, parts), setting.places[name]
        if not part.failure_shows:
            raise InputError(
                f"failed: a failure of {name!r} does not show by itself; give it as the outcome "
                "of an inspection, or give the component failure_shows"
            )
        outcome = events[place].outcome
        if outcome is not None and not part.inspection[-1, outcome]:
            raise InputError(
                f"outcomes[{name!r}]: {part.outcomes[outcome]!r} cannot occur in a component "
                "that has failed; correct it, or take the name out of failed"
            )
        events[place] = Event(codes[place], None, True)
    if QUIET[INSPECT] in events:
        name = list(parts)[events.index(QUIET[INSPECT])]
        raise InputError(
            f"outcomes: it has none for {name!r}, which was to be inspected; "
            "add it, or say in actions what was done"
        )
    after = setting._handle.advance(beliefs, events)
    if isinstance(after, int):
        name = list(parts)[after]
        raise InputError(_impossible(name, parts[name], events[after]))
    return after


def _mapping(name: str, value: Any, wanted: str) -> Mapping[Any, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{name}: {checks.brief(value)} is not {wanted}")
    return value


def _inspected(name: str, part: MarkovComponent, outcome: Any) -> Event:
    place = f"outcomes[{name!r}]"
    if isinstance(outcome, str):
        index = part.outcomes.index(checks.one_of(place, outcome, part.outcomes))
    else:
        index = checks.integer(place, outcome, 0, len(part.outcomes) - 1)
    # An outcome that only a failure gives says all that listing it as failed would.
    column = part.inspection[:, index]
    return Event(INSPECT, index, part.failure_shows and bool(column[-1] and not column[:-1].any()))


def _impossible(name: str, part: MarkovComponent, event: Event) -> str:
    remedy = "check the history, or give the component's model a small chance of it"
    if event.shows_failed:
        return f"failed: by its model and its history, {name!r} cannot have failed; {remedy}"
    if event.outcome is None:
        return (
            f"failed: by its model and its history, {name!r} must have failed; "
            "list it in every period until a repair succeeds"
        )
    unless = " (unless it belongs in failed)" * part.failure_shows
    return (
        f"outcomes[{name!r}]: by its model and its history, {part.outcomes[event.outcome]!r} "
        f"cannot occur{unless}; {remedy}"
    )
