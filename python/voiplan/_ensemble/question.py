"""Whether a test pays, as the outer layers see it."""

from voiplan._base.question import Example, SetQuestion
from voiplan._ensemble import example
from voiplan._ensemble.study import WhetherStudy


class Whether(SetQuestion):
    name = "whether"
    study = WhetherStudy
    heading = "Whether a test pays"
    assumptions = (
        "The real structure is like one of the instances, which are equally likely, "
        "and the errors are as stated."
    )
    verb = "test with"
    fleet_note = "Approximate: the values of load tests are from simulated tests."
    examples = {"bridge": Example("whether a load test of a truss bridge pays", example.files)}
