"""Write dashboards/*.json with Grafana's own schema library. Run it after changing a panel."""

from pathlib import Path
from typing import NamedTuple

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import BigValueGraphMode, BigValueTextMode, DataSourceRef

FOLDER = Path(__file__).parent / "dashboards"
SOURCE = DataSourceRef(type_val="prometheus", uid="${datasource}")


class Panel(NamedTuple):
    title: str
    description: str
    queries: dict[str, str]
    """By legend."""
    unit: str = "short"


def rate(metric: str, by: str = "") -> str:
    return f"sum{f' by ({by}) ' if by else ''}(rate(sai_{metric}[$__rate_interval]))"


def per_game(metric: str, by: str = "") -> str:
    return f"{rate(metric, by)} / scalar({rate('games_total')})"


def quantiles(histogram: str) -> dict[str, str]:
    buckets = rate(f"{histogram}_bucket", "le")
    return {"median": f"histogram_quantile(0.5, {buckets})", "95%": f"histogram_quantile(0.95, {buckets})"}


ELO, ELO_MARGIN = "max by (panel) (sai_elo)", "max by (panel) (sai_elo_margin)"
LIMIT = Panel(
    "Limited by",
    "What to scale: workers, inference servers, the trainer's threads or GPU, or the bus's leaf Redis.",
    {"{{stage}}": "max by (stage) (sai_limit) == 1"},
)
TRAINING_NOW = [
    LIMIT,
    Panel("Elo", "Above the panel's weakest net.", {"Elo": "max(sai_elo)"}, "none"),
    Panel("Panel score", "", {"score": "max(sai_panel_score)"}),
    Panel("Fair komi", "", {"komi": "max(sai_fair_komi)"}),
    Panel("Generation", "", {"generation": "max(sai_generation)"}),
    Panel("Games", "Stored so far.", {"games": "max(sai_games_total)"}),
]
THROUGHPUT_NOW = [
    LIMIT,
    Panel("Playouts", "", {"playouts": rate("playouts_total")}, "ops"),
    Panel("Visits", "A move, in self-play. Spare compute raises them.", {"visits": "max(sai_visits)"}),
    Panel("Worker load", "", {"load": "avg(sai_worker_load)"}, "percentunit"),
    Panel("Inference load", "", {"load": "avg(sai_inference_load)"}, "percentunit"),
    Panel("Trainer lag", "Above 1, self-play is being slowed.", {"lag": "max(sai_trainer_lag)"}),
]
TRAINING = [
    Panel(
        "Panel score",
        "Weighted win rates against a fixed panel. Each panel has its own curve.",
        {"panel {{panel}}": "max by (panel) (sai_panel_score)"},
    ),
    Panel(
        "Elo",
        "Above the panel's weakest net, with its 95% interval.",
        {"panel {{panel}}": ELO, "low": f"{ELO} - {ELO_MARGIN}", "high": f"{ELO} + {ELO_MARGIN}"},
    ),
    Panel("Fair komi", "Alpha of the empty board.", {"komi": "max(sai_fair_komi)"}),
    Panel("Beta", "Of the empty board. It rises as play gets more exact.", {"beta": "max(sai_beta)"}),
    Panel(
        "Losses",
        "A held-out loss that leaves the training loss behind means overfitting.",
        {"{{term}}": "max by (term) (sai_loss)", "held out: {{term}}": "max by (term) (sai_held_out_loss)"},
    ),
    Panel(
        "Komi spread",
        "Of the last generation's games.",
        {"mean": "max(sai_komi_mean)", "standard deviation": "max(sai_komi_spread)"},
    ),
    Panel("Game length", "Moves. Very short games mean early passing.", {"moves": per_game("moves_total")}),
    Panel(
        "Wins by colour",
        "With evened komi the colours stay close.",
        {"{{winner}}": per_game("results_total", "winner")},
        "percentunit",
    ),
    Panel("Branch share", "Of stored games.", {"branches": per_game("branched_games_total")}, "percentunit"),
    Panel("Generation", "Of the best net.", {"generation": "max(sai_generation)"}),
]
THROUGHPUT = [
    Panel(
        "Playouts",
        "Playouts above evaluations come from the cache and from finished games.",
        {"playouts": rate("playouts_total"), "net evaluations": rate("evaluations_total")},
        "ops",
    ),
    Panel("Games", "Stored by the trainer.", {"games": rate("games_total")}, "ops"),
    Panel("Playouts by worker", "", {"{{instance}}": rate("playouts_total", "instance")}, "ops"),
    Panel("Batch size", "Positions that go through the net together.", quantiles("batch_size")),
    Panel("Batch latency", "Time in the net.", quantiles("batch_seconds"), "s"),
    Panel("Leaf round trip", "From a worker and back.", quantiles("leaf_round_trip_seconds"), "s"),
    Panel(
        "Queue lag",
        "Unfinished messages. Many leaves call for more inference servers.",
        {"{{stream}}": "max by (stream) (sai_stream_length)", "leaves": "max(sai_waiting_leaf_requests)"},
    ),
    Panel(
        "Trainer lag",
        "Above 1 the trainer is the limit, and self-play slows.",
        {"lag": "max(sai_trainer_lag)"},
    ),
    Panel("Visits", "A move, in self-play.", {"visits": "max(sai_visits)"}),
    Panel(
        "Load",
        "Share of a process's time.",
        {"workers": "avg(sai_worker_load)", "inference": "avg(sai_inference_load)"},
        "percentunit",
    ),
    Panel("Net staleness", "Generations behind the best net.", {"{{instance}}": "sai_net_lag_generations"}),
    Panel("Live services", "", {"{{role}}": "max by (role) (sai_live_services)"}),
    Panel(
        "Faults",
        "",
        {"dead letters": rate("dead_letters_total"), "leaf requests repeated": rate("leaf_repeats_total")},
        "ops",
    ),
    Panel("Training steps", "", {"steps": rate("steps_total")}, "ops"),
]


def current_value(panel: Panel) -> stat.Panel:
    text = BigValueTextMode.NAME if panel is LIMIT else BigValueTextMode.VALUE
    tile = stat.Panel().text_mode(text).graph_mode(BigValueGraphMode.NONE).height(4).span(4)
    return tile.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))


def as_json(name: str, values: list[Panel], panels: list[Panel]) -> str:
    board = (
        dashboard.Dashboard(f"SAI {name}")
        .uid(f"sai-{name}")
        .tags(["sai"])
        .refresh("30s")
        .time("now-3h", "now")
    )
    board.with_variable(dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus"))
    for number, panel in enumerate(values + panels, 1):
        is_current = number <= len(values)
        graph = current_value(panel) if is_current else timeseries.Panel().height(8).span(8)
        graph.id(number).title(panel.title).description(panel.description).datasource(SOURCE).unit(panel.unit)
        for letter, (legend, query) in zip("ABCD", panel.queries.items(), strict=False):
            target = prometheus.Dataquery().ref_id(letter).expr(query).legend_format(legend)
            graph.with_target(target.instant() if is_current else target)
        board.with_panel(graph)
    return JSONEncoder(sort_keys=True, indent=1).encode(board.build()) + "\n"


def dashboards() -> dict[Path, str]:
    boards = {"training": (TRAINING_NOW, TRAINING), "throughput": (THROUGHPUT_NOW, THROUGHPUT)}
    return {FOLDER / f"{name}.json": as_json(name, *panels) for name, panels in boards.items()}


if __name__ == "__main__":
    for path, text in dashboards().items():
        path.write_text(text)
