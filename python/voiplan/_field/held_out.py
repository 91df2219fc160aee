"""The check of a fit: where readings that it had not seen fell in their predicted distributions."""

import numpy as np

from voiplan._base.caveats import record_check
from voiplan._base.checks import Floats, Mask

# A count fails if a right model gives one as extreme less often than this. There are five counts.
LEVEL = 0.002
# Enough readings refute any model. Away from the tails, only a large departure matters.
MOST_IN_A_HALF = 0.7
ADVICE = (
    " The model is surer than the readings allow, so small probabilities of failure are too low."
    " Look for outliers, try trend or nominal, or fit unlike regions apart."
)


def _chance_of_as_many(mask: Mask, share: float) -> float:
    from scipy.special import bdtrc

    return float(bdtrc(int(mask.sum()) - 1, len(mask), share)) if mask.any() else 1.0


def _holds(tail: Floats) -> bool:
    return all(_chance_of_as_many(tail < share, share) >= LEVEL for share in (0.05, 0.01))


def counts(ranks: Floats) -> dict[str, int]:
    """`ranks` has each held-out reading's predicted chance of a lower one."""
    return {
        "readings": len(ranks),
        "below_1": int(np.sum(ranks < 0.01)),
        "below_5": int(np.sum(ranks < 0.05)),
        "middle_half": int(np.sum(np.abs(ranks - 0.5) < 0.25)),
        "above_95": int(np.sum(ranks > 0.95)),
        "above_99": int(np.sum(ranks > 0.99)),
    }


def check_fit(ranks: Floats) -> None:
    if not len(ranks):
        return
    found, is_middle = counts(ranks), np.abs(ranks - 0.5) < 0.25
    is_too_sure = not (_holds(ranks) and _holds(1 - ranks))
    is_misshapen = any(
        mask.mean() > MOST_IN_A_HALF and _chance_of_as_many(mask, 0.5) < LEVEL / 2
        for mask in (is_middle, ~is_middle)
    )
    text = (
        f"Of {len(ranks):,} readings held out in turn, {found['below_5']} fell below their 90% "
        f"interval and {found['above_95']} above it, where {0.05 * len(ranks):.3g} are expected on "
        f"each side; {found['middle_half']} fell in its middle half."
    )
    if is_too_sure:
        text += ADVICE
    elif is_misshapen:
        text += " The errors have not the model's shape: look for outliers, or unlike regions."
    record_check("held-out readings", not (is_too_sure or is_misshapen), text)


def check_tail(ranks: Floats, fails_below: bool) -> None:
    """The side on which cells fail, apart."""
    if not len(ranks):
        return
    tail, side = (ranks, "lower") if fails_below else (1 - ranks, "higher")
    text = (
        f"On the side that fails, {np.sum(tail < 0.05)} of {len(tail):,} held-out readings were "
        f"{side} than 1 in 20 should be, and {np.sum(tail < 0.01)} {side} than 1 in 100."
    )
    record_check("the tail that fails", _holds(tail), text + ADVICE * (not _holds(tail)))
