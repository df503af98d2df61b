"""Write dashboards/*.json with Grafana's own schema library. Run it after changing a panel."""

import re
from pathlib import Path
from typing import NamedTuple

from grafana_foundation_sdk.builders import common, dashboard, prometheus, stat, timeseries, xychart
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.common import BigValueGraphMode, BigValueTextMode, DataSourceRef
from grafana_foundation_sdk.models.dashboard import (
    DataTransformerConfig,
    Threshold,
    ThresholdsMode,
    VariableRefresh,
    VariableSort,
)
from grafana_foundation_sdk.models.prometheus import PromQueryFormat
from grafana_foundation_sdk.models.xychart import XYShowMode

FOLDER = Path(__file__).parent / "dashboards"
SOURCE = DataSourceRef(type_val="prometheus", uid="${datasource}")
GRAFANA_VERSION = "12.1.0"


class Panel(NamedTuple):
    title: str
    description: str
    queries: dict[str, str]
    """By legend. On a dashboard of one run, each metric is narrowed to the chosen run."""
    unit: str = "short"
    alarms: tuple[tuple[float, str], ...] = ()
    """For a tile: from each value on, its colour. Below them all it has that of text."""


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
    "What to scale: workers, the trainer's cores or GPU, inference servers (also for bus), or nodes (cpu).",
    {"{{stage}}": "max by (stage) (sai_limit) == 1"},
)
STATE = Panel(
    "State",
    "A finished run rests until its budget is raised, and a failed one until a setting changes.",
    {
        "finished": "max(sai_finished) == 1",
        "failed": "max(sai_failed) == 1",
        "paused": "max(sai_paused - sai_finished) == 1",
        "running": "max(sai_paused + sai_finished) == 0 unless max(sai_failed) == 1",
    },
)
TRAINING_NOW = [
    STATE,
    LIMIT,
    Panel("Budget", "The share that is spent.", {"spent": "max(sai_budget_spent)"}, "percentunit"),
    Panel("Elo", "Above the panel's weakest net.", {"Elo": "max(sai_elo)"}, "none"),
    Panel("Panel score", "", {"score": "max(sai_panel_score)"}),
    Panel("Fair komi", "", {"komi": "max(sai_fair_komi)"}),
    Panel("Generation", "", {"generation": "max(sai_generation)"}),
    Panel("Games", "Stored so far.", {"games": "max(last_over_time(sai_games_total[$__range]))"}),
]
THROUGHPUT_NOW = [
    STATE,
    LIMIT,
    Panel("Playouts", "", {"playouts": rate("playouts_total")}, "ops"),
    Panel("Visits", "A move, in self-play. Spare compute raises them.", {"visits": "max(sai_visits)"}),
    Panel("Worker load", "", {"load": "avg(sai_worker_load)"}, "percentunit"),
    Panel("Inference load", "", {"load": "avg(sai_inference_load)"}, "percentunit"),
    Panel(
        "Trainer lag",
        "Above 1, self-play is being slowed.",
        {"lag": "max(sai_trainer_lag)"},
        alarms=((1, "orange"), (2, "red")),
    ),
    Panel("Workers", "", {"workers": 'max(sai_live_services{role="worker"})'}),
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
        {"{{stream}}": "max by (stream) (sai_stream_length)", "leaves": "sum(sai_waiting_leaf_requests)"},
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
    Panel(
        "Volumes",
        "The share that is used.",
        {"{{instance}}": "1 - sai_volume_free_bytes / sai_volume_size_bytes"},
        "percentunit",
    ),
]
CURVES = Panel(
    "Panel score against nodes, on panel $panel",
    "Scores compare only on one panel, so each panel has a chart of its own.",
    {"{{run}}": 'max by (run, nodes) (last_over_time(sai_curve_score{panel=~"$panel"}[$__range]))'},
)
RUNS = [
    Panel(
        "Budget", "The share that is spent.", {"{{run}}": "max by (run) (sai_budget_spent)"}, "percentunit"
    ),
    Panel("Fair komi", "", {"{{run}}": "max by (run) (sai_fair_komi)"}),
    Panel("Playouts", "", {"{{run}}": rate("playouts_total", "run")}, "ops"),
]


def of_chosen_run(query: str) -> str:
    def narrowed(metric: re.Match[str]) -> str:
        return metric[1] + '{run=~"$run"' + (", " if metric[2] else "}")

    return re.sub(r"(sai_\w+)(\{)?", narrowed, query)


def legend() -> common.VizLegendOptions:
    return common.VizLegendOptions().show_legend(True)


def tile(panel: Panel) -> stat.Panel:
    text = BigValueTextMode.NAME if panel in (STATE, LIMIT) else BigValueTextMode.VALUE
    shape = stat.Panel().text_mode(text).graph_mode(BigValueGraphMode.NONE).height(4).span(3)
    # Grafana's own thresholds would turn any number red from 80 on.
    steps = [Threshold(value, colour) for value, colour in ((None, "text"), *panel.alarms)]
    shape.thresholds(dashboard.ThresholdsConfig().mode(ThresholdsMode.ABSOLUTE).steps(steps))
    return shape.reduce_options(common.ReduceDataOptions().calcs(["lastNotNull"]))


def graph() -> timeseries.Panel:
    return timeseries.Panel().height(8).span(8).legend(legend())


def curves() -> xychart.Panel:
    """The query gives a row for each run and scored net. The first column of numbers is the x axis."""
    shape = xychart.Panel().height(12).span(24).repeat("panel").legend(legend())
    shape.show(XYShowMode.POINTS_AND_LINES).series([xychart.XYSeriesConfig()])
    # Without a version, Grafana would read the options as those of the chart's first form.
    shape.build().plugin_version = GRAFANA_VERSION
    for name, options in (
        ("convertFieldType", {"conversions": [{"targetField": "nodes", "destinationType": "number"}]}),
        ("sortBy", {"sort": [{"field": "nodes"}]}),
        ("partitionByValues", {"fields": ["run"]}),
    ):
        shape.with_transformation(DataTransformerConfig(id_val=name, options=options))
    return shape


def choice(label: str, metric: str) -> dashboard.QueryVariable:
    variable = dashboard.QueryVariable(label).label(label.title()).datasource(SOURCE)
    variable.refresh(VariableRefresh.ON_TIME_RANGE_CHANGED).sort(VariableSort.ALPHABETICAL_ASC)
    return variable.query(f"label_values({metric}, {label})")


def as_json(
    name: str,
    variable: dashboard.QueryVariable,
    panels: list[tuple[Panel, stat.Panel | timeseries.Panel | xychart.Panel]],
) -> str:
    board = dashboard.Dashboard(f"SAI {name}").uid(f"sai-{name}").tags(["sai"])
    board.refresh("30s").time("now-3h", "now")
    board.with_variable(dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus"))
    board.with_variable(variable)
    for number, (panel, shape) in enumerate(panels, 1):
        shape.id(number).title(panel.title).description(panel.description).datasource(SOURCE).unit(panel.unit)
        for letter, (label, query) in zip("ABCD", panel.queries.items(), strict=False):
            target = prometheus.Dataquery().ref_id(letter).legend_format(label)
            target.expr(of_chosen_run(query) if variable.build().name == "run" else query)
            if isinstance(shape, xychart.Panel):
                target.format(PromQueryFormat.TABLE)
            shape.with_target(target if isinstance(shape, timeseries.Panel) else target.instant())
        board.with_panel(shape)
    return JSONEncoder(sort_keys=True, indent=1).encode(board.build()) + "\n"


def dashboards() -> dict[Path, str]:
    texts = {
        name: as_json(
            name,
            choice("run", "sai_ready"),
            [*((panel, tile(panel)) for panel in tiles), *((panel, graph()) for panel in graphs)],
        )
        for name, tiles, graphs in (
            ("training", TRAINING_NOW, TRAINING),
            ("throughput", THROUGHPUT_NOW, THROUGHPUT),
        )
    }
    every_panel = choice("panel", "sai_curve_score").multi(True).include_all(True)
    texts["runs"] = as_json("runs", every_panel, [(CURVES, curves()), *((panel, graph()) for panel in RUNS)])
    return {FOLDER / f"{name}.json": text for name, text in texts.items()}


if __name__ == "__main__":
    for path, text in dashboards().items():
        path.write_text(text)
