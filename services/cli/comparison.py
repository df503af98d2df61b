"""A comparison of runs, as `sai report` and `sai experiment` print it."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from sai_common.base.text import printable
from sai_common.strength.comparison import RunRecord
from sai_services.cli.tables import print_table
from sai_services.cli.terminal import note
from sai_services.report.comparison import LEGEND, ComparisonReport


def report_comparison(
    records: Sequence[RunRecord],
    axis: str,
    positions: list[dict[str, Any]],
    html_file: Path | None,
    as_json: bool,
    failures: Mapping[str, str] | None = None,
) -> None:
    report = ComparisonReport(records, axis, positions, failures or {})
    if as_json:
        click.echo(json.dumps(report.summary))
    else:
        for table in reversed(report.tables):  # the verdict ends up nearest the prompt
            print_table(table["headings"], table["rows"])
            click.echo()
        click.echo("\n".join(map(printable, [LEGEND, *report.findings])))
    if html_file:
        report.write_page(html_file)
        (note if as_json else click.echo)(f"Wrote {html_file}")
