"""`sai service`."""

import importlib
import json
import os
from functools import partial
from pathlib import Path
from typing import Any

import click

from sai_common.base.errors import SaiError
from sai_services.cli.options import (
    FILE,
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


def _address_alone(assignments: tuple[str, ...]) -> dict[str, Any]:
    """Where the probes are answered, though the other settings are wrong."""
    given = gather_settings(None, assignments).get("service", {})
    return {"service": {name: given[name] for name in ("host", "port") if name in given}}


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
@click.option(
    "--pause-file",
    type=FILE,
    envvar="SAI_PAUSE_FILE",
    help="For the scheduler: do so while this file exists.",
)
@click.option(
    "--await-push",
    "awaits_push",
    is_flag=True,
    envvar="SAI_AWAIT_PUSH",
    help="For the scheduler: begin no run, but wait for `sai push`.",
)
@click.option(
    "--stay-up",
    "stays_up",
    is_flag=True,
    envvar="SAI_STAY_UP",
    help="Follow the --config file, and wait unready after an error that a restart would not mend.",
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
    pause_file: Path | None,
    awaits_push: bool,
    stays_up: bool,
    parent_pid: int | None,
) -> None:
    """Run one service, as Kubernetes does.

    The scheduler sets the run's settings. The others read them from Redis, and take only the inference,
    worker, service, bus and retention sections from their own options. SAI_REDIS_PASSWORD keeps the
    password out of the URLs.
    """
    from sai_common.bus.launch import Launch
    from sai_common.bus.process import Process, SettingsWatch, fatal_cause
    from sai_common.bus.runner import Runner
    from sai_common.config.loading import check_names, process_settings, validate
    from sai_common.run.directory import check_service_folder
    from sai_common.run.paths import has_run

    def read_settings() -> dict[str, Any]:
        check_names(overrides := gather_settings(config_file, assignments))
        validate(process_settings(overrides))
        return overrides

    def checked_runner(overrides: dict[str, Any] | str) -> Runner:
        if isinstance(overrides, str):
            raise SaiError(overrides)
        if not redis_url:
            raise SaiError("a service needs --redis-url or SAI_REDIS_URL")
        password, is_new = os.environ.get("SAI_REDIS_PASSWORD"), not has_run(directory or Path())
        _check_password(password, begins_a_run=name == "scheduler" and is_new)
        if name == "inference" and len(leaf_urls) > 1:
            raise SaiError("an inference server takes one --leaf-redis-url")
        kind = getattr(importlib.import_module(f"sai_services.{name}.service"), SERVICES[name])
        if kind.stateful and directory is None:
            raise SaiError(f"the {name} needs a run directory: give --dir or SAI_DIR")
        if kind.stateful and directory:
            check_service_folder(directory, name)
        launch = Launch(
            with_own_password(redis_url),
            leaf_urls,
            password,
            mqtt_url,
            directory or Path(),
            preset or (os.environ.get("SAI_NEW_RUN_PRESET") if directory and is_new else None),
            overrides,
            parent_pid,
            origin,
            is_exact,
            lambda: is_paused or bool(pause_file and pause_file.exists()),
            awaits_push,
        )
        return Runner(kind, launch, process)

    name, leaf_urls = name.replace("-", "_"), tuple(filter(None, leaf_urls))
    watch = SettingsWatch(read_settings) if stays_up else None
    settings = watch.current if watch else read_settings()
    usable = _address_alone(assignments) if isinstance(settings, str) else process_settings(settings)
    process = Process(name, validate(usable).service, watch)
    try:
        life = checked_runner(settings).live
    except (SaiError, OSError) as error:
        if not (stays_up and (cause := fatal_cause(error))):
            raise
        life = partial(process.refuse, cause)
    process.run(life)
