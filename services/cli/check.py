"""`sai check`."""

import json
import os
from pathlib import Path

import click

from sai_common.base.errors import SaiError
from sai_common.base.urls import is_url
from sai_services.cli.options import FILE, locate, namespace_option

_SET_BY_THE_MANIFESTS = ("service.host", "service.port", "training.device")


@click.command("check")
@click.argument("file", type=FILE)
@click.option("--preset", help="The preset of a new run.  [default: default]")
@click.option(
    "--run",
    metavar="RUN",
    help="Check it as the new file of this run: a directory or a Redis URL.  "
    "[default: SAI_REDIS_URL, unless --preset is given]",
)
@namespace_option
def command(file: Path, preset: str | None, run: str | None, namespace: str) -> None:
    """Check a TOML file of settings, and start nothing.

    With --run it also refuses what that run cannot change, and lists what would change on a cluster,
    where a setting that has left the file goes back to its former value.
    """
    from sai_common.config.loading import flattened, from_file
    from sai_common.run.identity import followed_run, new_run
    from sai_services.remote.named_files import check_named_files

    settings, before = from_file(file), None
    if run or (not preset and os.environ.get("SAI_REDIS_URL")):
        from sai_services.remote.reading import read_snapshot

        before = read_snapshot(locate(run), namespace).run
    try:
        after = followed_run(before, settings, is_exact=True) if before else new_run(preset, settings)
        is_for_pods = (file.parent / "kustomization.yaml").exists() or bool(before and is_url(locate(run)))
        local_files = check_named_files(
            after.config, before.config if before else None, file.parent, is_for_pods
        )
    except SaiError as error:
        raise SaiError(f"{file}: {error}") from error
    click.echo(
        f"{file} is valid, for {after.config.board}x{after.config.board} and the {after.preset} preset."
    )
    for name in local_files:
        click.echo(f"{name} names files of this machine, which a cluster's pods cannot see.")
    if before:
        old, new = (flattened(one.config.model_dump(mode="json")) for one in (before, after))
        for name in new:
            if new[name] != old[name] and name not in _SET_BY_THE_MANIFESTS:
                click.echo(f"{name}: {json.dumps(old[name])} becomes {json.dumps(new[name])}")
