"""The connecting rod of Fauriat and Zio."""

from voiplan._degradation.process import GammaProcess

HEAD = """\
# When to inspect or replace a connecting rod with a growing crack. Times are in hours.
# The case is that of Fauriat and Zio. {about}
format = 1
question = "when"
title = "Connecting rod"

[process]
{process}

[problem]
threshold = 100  # the rod fails at this level
failure_cost = 300
replacement_cost = 50
inspection_cost = 1

[plan]
history = [[70, 41]]  # the rod in service: the age and the reading of each inspection so far

[compare]  # all four policies, on common random paths
"""


def files() -> dict[str, str]:
    times = range(0, 141, 20)
    paths = GammaProcess(0.0625, 8).sample_paths(times, 30, seed=1).levels
    rows = (
        f"R{unit + 1:02},{time},{level:.1f}\n"
        for unit, path in enumerate(paths)
        for time, level in zip(times, path, strict=True)
    )
    return {
        "study.toml": HEAD.format(
            about="These are its parameters.", process="shape_rate = 0.0625\nscale = 8"
        ),
        "fitted.toml": HEAD.format(
            about="The records are generated from it.",
            process='records = "records.csv"\nresolution = 0.1',
        ),
        "records.csv": "unit,time,level\n" + "".join(rows),
    }
