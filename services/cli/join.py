"""`sai join`."""

from pathlib import Path

import click

from sai_services.cli.options import gather_settings, namespace_option, settings_options, source_argument


@click.command("join")
@source_argument("url")
@click.option("--workers", type=click.IntRange(1, 256), help="MCTS workers.  [default: one for 4 cores]")
@namespace_option
@settings_options
def command(
    url: str,
    workers: int | None,
    namespace: str,
    preset: str | None,
    config_file: Path | None,
    assignments: tuple[str, ...],
) -> None:
    """Lend this machine's cores or GPU to the run at URL, by default SAI_REDIS_URL.

    `sai train --listen` prints that URL, and a cluster's Redis serves too. Only the inference and worker
    sections of a preset or of settings apply here. SAI_REDIS_PASSWORD keeps the password out of the URL.
    """
    from sai_common.config import Config
    from sai_common.config.loading import check_names, from_preset, merge, process_settings
    from sai_services.local.children import default_workers
    from sai_services.remote.joining import Loan, join
    from sai_services.report.view import LiveView

    settings = gather_settings(config_file, assignments)
    check_names(settings)
    if preset:
        settings = merge(process_settings(from_preset(preset, Config().board)), settings)
    join(Loan(url, namespace, workers or default_workers(), settings), LiveView(None))
