"""A comparison of runs, as `sai report` and `sai experiment` print it."""

import json

import click

from sai_common.base.text import printable
from sai_services.cli.tables import print_table
from sai_services.report.comparison import LEGEND, ComparisonReport


def print_comparison(report: ComparisonReport, as_json: bool) -> None:
    if as_json:
        click.echo(json.dumps(report.summary))
        return
    for table in reversed(report.tables):  # the verdict ends up nearest the prompt
        print_table(table.headings, table.texts)
        click.echo()
    click.echo("\n".join(map(printable, [LEGEND, *report.findings])))
