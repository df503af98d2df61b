"""`sai service`."""

import importlib
import json
import os
from pathlib import Path

import click

from sai_common.base.errors import SaiError
from sai_services.cli.options import (
    FOLDER,
    gather_settings,
    mqtt_option,
    redis_option,
    settings_options,
    with_own_password,
)
from sai_services.local.roles import SERVICES

_PLACEHOLDER = "replace-this-redis-password"  # of the manifests


def _check_password(password: str | None, begins_a_run: bool) -> None:
    """A run that already has the placeholder goes on, so that an upgrade does not stop it."""
    problem = "the Redis password is still the placeholder; replace it in secrets.env and apply again"
    if password == _PLACEHOLDER and begins_a_run:
        raise SaiError(problem)
    if password == _PLACEHOLDER:
        click.echo(json.dumps({"event": problem, "level": "warning"}), err=True)


@click.command("service")
@click.argument("name", type=click.Choice([*SERVICES, "branch-selector"]))
@click.option("--dir", "directory", type=FOLDER, envvar="SAI_DIR", help="The run directory.")
@redis_option
@click.option(
    "--leaf-redis-url",
    "leaf_urls",
    multiple=True,
    envvar="SAI_LEAF_REDIS_URL",
    help="A Redis for the leaves; a worker takes several.  [default: each inference server starts its own]",
)
@mqtt_option
@click.option(
    "--from", "origin", metavar="NET", envvar="SAI_FROM", help="For the scheduler: a new run's first net."
)
@settings_options
@click.option(
    "--exact-settings",
    "is_exact",
    is_flag=True,
    envvar="SAI_EXACT_SETTINGS",
    help="For the scheduler: a setting that is no longer given goes back to its former value.",
)
@click.option(
    "--paused",
    "is_paused",
    is_flag=True,
    envvar="SAI_PAUSED",
    help="For the scheduler: hold all games still.",
)
@click.option("--parent-pid", type=int, hidden=True)
def command(
    name: str,
    directory: Path | None,
    redis_url: str | None,
    leaf_urls: tuple[str, ...],
    mqtt_url: str | None,
    origin: str | None,
    preset: str | None,
    config_file: Path | None,
    assignments: tuple[str, ...],
    is_exact: bool,
    is_paused: bool,
    parent_pid: int | None,
) -> None:
    """Run one service, as Kubernetes does.

    The scheduler sets the run's settings. The others read them from Redis, and take only the inference,
    worker, service, bus and retention sections from their own options. SAI_REDIS_PASSWORD keeps the
    password out of the URLs.
    """
    from sai_common.bus.launch import Launch
    from sai_common.bus.runner import run_service
    from sai_common.config.loading import check_names
    from sai_common.run.directory import check_service_folder
    from sai_common.run.paths import has_run

    name, overrides = name.replace("-", "_"), gather_settings(config_file, assignments)
    check_names(overrides)
    if not redis_url:
        raise SaiError("a service needs --redis-url or SAI_REDIS_URL")
    _check_password(
        os.environ.get("SAI_REDIS_PASSWORD"),
        begins_a_run=name == "scheduler" and not has_run(directory or Path()),
    )
    leaf_urls = tuple(filter(None, leaf_urls))
    if name == "inference" and len(leaf_urls) > 1:
        raise SaiError("an inference server takes one --leaf-redis-url")
    if directory and not has_run(directory):
        preset = preset or os.environ.get("SAI_NEW_RUN_PRESET")
    kind = getattr(importlib.import_module(f"sai_services.{name}.service"), SERVICES[name])
    if kind.stateful and directory is None:
        raise SaiError(f"the {name} needs a run directory: give --dir or SAI_DIR")
    if kind.stateful and directory:
        check_service_folder(directory, name)
    run_service(
        kind,
        Launch(
            with_own_password(redis_url),
            leaf_urls,
            os.environ.get("SAI_REDIS_PASSWORD"),
            mqtt_url,
            directory or Path(),
            preset,
            overrides,
            parent_pid,
            origin,
            is_exact,
            is_paused,
        ),
    )
