"""`sai report`."""

from pathlib import Path

import click

from sai_services.cli.options import FILE, FOLDER, PATH, json_option, locate, namespace_option, redis_option


@click.command("report")
@click.argument("runs", metavar="[RUN]...", nargs=-1)
@click.option(
    "--x",
    "axis",
    type=click.Choice(["nodes", "games", "steps", "minutes"]),
    help="What the curves are drawn against.  [default: nodes, or minutes for one run]",
)
@click.option(
    "--positions",
    "position_files",
    type=PATH,
    multiple=True,
    metavar="SGF",
    help="A file or a folder. Draws each run's sigmoid on each record's last position.",
)
@click.option(
    "--html",
    "html_file",
    type=FILE,
    help="The page to write.  [default: report.html, or none with --json or --figures]",
)
@click.option(
    "--figures",
    "figure_folder",
    type=FOLDER,
    help="Write each chart there as SVG and PDF, and each table as CSV and LaTeX.",
)
@redis_option
@namespace_option
@json_option
def command(
    runs: tuple[str, ...],
    axis: str | None,
    position_files: tuple[Path, ...],
    html_file: Path | None,
    figure_folder: Path | None,
    redis_url: str | None,
    namespace: str,
    as_json: bool,
) -> None:
    """Write a run's curves as one page, or compare several runs.

    Each RUN is a run directory, the URL of a run's Redis, or an experiment's folder.
    """
    from sai_common.base.writable import check_writable
    from sai_common.pages import PAGE
    from sai_services.cli.comparison import print_comparison
    from sai_services.cli.terminal import warn
    from sai_services.report.comparison import ComparisonReport
    from sai_services.report.figures import FIGURES, write_figures
    from sai_services.report.records import find_runs, read_run, read_runs
    from sai_services.report.single_run import RunReport

    names, is_named = [locate(run) for run in runs or [redis_url]], html_file is not None
    html_file = html_file or (None if as_json or figure_folder else Path("report.html"))
    check_writable(html_file, PAGE, position_files, is_named=is_named)
    check_writable(figure_folder, FIGURES)
    sources = find_runs(names)
    positions = []
    if position_files:
        from sai_services.report.positions import judged_by_runs

        positions = judged_by_runs(position_files, sources, namespace, warn)
    report: ComparisonReport | RunReport
    if [source.place for source in sources] != [names[0]] or len(names) > 1:
        report = ComparisonReport(read_runs(sources, namespace), axis or "nodes", positions, {})
        print_comparison(report, as_json)
    else:
        record, found = read_run(sources[0], namespace)
        report = RunReport(record, found.sample_games, axis or "minutes", positions)
        if as_json:
            print_comparison(ComparisonReport([record], axis or "nodes", positions, {}), as_json)
    if figure_folder:
        count = write_figures(figure_folder, report.charts, report.tables, warn)
        click.echo(f"Wrote {count} files to {figure_folder}", err=as_json)
    if html_file:
        report.write_page(html_file)
        click.echo(f"Wrote {html_file}", err=as_json)
