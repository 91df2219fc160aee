import distributed
import pytest

WALL = """format = 1
question = "where"
[field]
cells = "{name}.csv"
correlation = {{ model = "exponential", length = 2.0 }}
[problem]
threshold = 0
failure_cost = {cost}
repair_cost = 10
noise = 0.5
sensor_cost = "price"
[plan]
count = 2
"""


@pytest.fixture(scope="package")
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def walls(tmp_path):
    def walls(count):
        for number in range(count):
            rows = (
                f"{x},{1.2 + (x * number) % 3 / 3},1,{1 + (x + number) % 3 * 0.75}\n"
                for x in range(4)
            )
            (tmp_path / f"wall{number}.csv").write_text("x,mean,sd,price\n" + "".join(rows))
            (tmp_path / f"wall{number}.toml").write_text(
                WALL.format(name=f"wall{number}", cost=100 + 60 * number)
            )
        return [tmp_path / f"wall{number}.toml" for number in range(count)]

    return walls
