"""Whether a design pays, and whether the ensemble can tell."""

from dataclasses import dataclass
from statistics import NormalDist

from voiplan import _core
from voiplan._base.caveats import record_check, warn
from voiplan._base.text import chance, counted
from voiplan._base.units import money

# The chance that the best of many useless designs passes for a useful one.
FALSE_ALARM = 0.005
# A design that loses more than this share of its value with half of the instances needs more.
HALVING = 0.3


@dataclass(frozen=True)
class Evidence:
    """What a problem's ensemble can show.

    Attributes:
        instances: How many it has.
        designs: About how many a search compares.
        starved: The share of starved tests that is no cause for concern.
        shortage: What a starved test leaves, in words.
        remedy: How to get more instances.
        holds_out: If not, the verdict is the paper's, from the samples' error alone.
    """

    instances: int
    designs: int
    starved: float
    shortage: str
    remedy: str
    holds_out: bool

    def is_sparse(self, value: _core.DesignValue) -> bool:
        return self.holds_out and value.starved > self.starved

    def could_reach(self, value: _core.DesignValue, needed: float) -> bool:
        """Whether more instances might lift the VoI of a starved design past what is `needed`."""
        return self.is_sparse(value) and value.voi + value.forgone > needed

    def beats_chance(self, value: _core.DesignValue) -> bool:
        """Bonferroni's bound over the designs, against the value with shuffled lives."""
        errors = NormalDist().inv_cdf(1 - FALSE_ALARM / self.designs)
        return not self.holds_out or value.voi - value.placebo > errors * value.standard_error

    def verdict(self, value: _core.DesignValue, cost: float) -> str:
        net, margin = value.voi - cost, 2 * value.standard_error
        if net > margin and self.beats_chance(value):
            return "pays"
        return "unclear" if net > -margin or self.could_reach(value, cost) else "does not pay"

    def more_instances(self, value: _core.DesignValue) -> float:
        """A bias that falls as 1 / instances is what halving them loses. Where tests are starved,
        it is up to what perfect knowledge would save in those."""
        return max(value.halving_loss, value.forgone * self.is_sparse(value), 0.0)

    def shortage_of(self, value: _core.DesignValue, tests: str = "the simulated tests") -> str:
        return (
            f"too few instances: {value.starved:.0%} of {tests} leave {self.shortage}, so the VoI "
            f"is too low, by up to {money(value.forgone)}; {self.remedy}"
        )

    def record(self, value: _core.DesignValue, cost: float) -> None:
        """The checks of a plan's design."""
        if not self.holds_out:
            return
        loss, noise = value.halving_loss, 2 * value.standard_error
        if self.is_sparse(value):
            record_check("enough instances", False, self.shortage_of(value))
        elif loss > max(HALVING * abs(value.voi), noise):
            text = (
                f"too few instances: with half of them this test is worth {money(loss)} less, so "
                f"more could add up to as much; {self.remedy}"
            )
            record_check("enough instances", False, text)
        else:
            gain = f"up to about {money(loss)}" if loss > 0.25 * noise else "little"
            record_check(
                "enough instances",
                True,
                f"The {counted(self.instances, 'instance')} are enough for this test. With each "
                f"held out as the truth, {chance(value.starved)} of the tests leave too few, and "
                f"more instances would add {gain}.",
            )
        if value.voi - cost > noise and not self.beats_chance(value):
            warn(self.chance_of(value))

    def chance_of(self, value: _core.DesignValue) -> str:
        if value.placebo > 2 * value.standard_error:
            return (
                f"a test that tells nothing would seem to save {money(value.placebo)}, against "
                f"{money(value.voi)} for the best one found, since few survivors often miss the "
                'short lives; give failure_cost, with utility = "linear"'
            )
        return (
            f"among so many designs, a VoI of {money(value.voi)} with a standard error of "
            f"{money(value.standard_error)} could be chance; add instances or samples"
        )
