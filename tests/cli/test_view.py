from pathlib import Path

from sai_services.local.snapshot import read_snapshot
from sai_services.local.view import describe

RUN = Path(__file__).parents[1] / "released" / "0.1.0" / "run"


def test_a_run_that_is_starting_up_gives_no_advice_on_what_to_scale():
    status = read_snapshot(str(RUN), "sai").status() | {"limit": "workers"}
    assert describe(status)["limited by"] == "workers: add workers"
    assert "limited by" not in describe(status | {"games": 0})
