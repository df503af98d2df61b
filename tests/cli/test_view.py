from pathlib import Path

from sai_services.local.snapshot import read_snapshot
from sai_services.local.view import LiveView, describe

RUN = Path(__file__).parents[1] / "released" / "0.1.0" / "run"


def test_a_run_that_is_starting_up_gives_no_advice_on_what_to_scale():
    status = read_snapshot(str(RUN), "sai").status() | {"limit": "workers"}
    assert describe(status)["limited by"] == "workers: add workers"
    assert "limited by" not in describe(status | {"games": 0})


def test_the_time_left_follows_the_pace_and_not_the_start_up(monkeypatch, capsys):
    status, view = read_snapshot(str(RUN), "sai").status() | {"budget": {"nodes": 1000}}, LiveView(None)
    for now_s, nodes in ((0, 0), (100, 0), (110, 100), (120, 200)):
        monkeypatch.setattr("time.monotonic", lambda now_s=now_s: now_s)
        view.show(status | {"nodes": nodes, "budget_spent": nodes / 1000})
    line = capsys.readouterr().out.splitlines()[-1]
    assert "time left about 0:01:20" in line
    assert "200 of 1,000 nodes (20%)" in line
