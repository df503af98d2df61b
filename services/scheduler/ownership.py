"""The scheduler's run comes from its own folder and options. The other services follow what it publishes."""

import asyncio

import structlog

from sai_common.base.errors import SaiError
from sai_common.bus import handover
from sai_common.bus.launch import RunSource
from sai_common.config.loading import Settings
from sai_common.net.file import Net
from sai_common.run.identity import Run, followed_run, new_run, open_run
from sai_common.run.origin import new_run_from, plant_first_net
from sai_common.run.paths import RunPaths, has_run
from sai_common.run.start_positions import StartPositions, open_start_positions
from sai_common.strength.panel import panel_of_setting


class Owner(RunSource):
    """Starts a run, or resumes the stored one."""

    awaited = "a run from `sai push`"

    def _plan(self, overrides: Settings) -> tuple[Run, Net | None, StartPositions | None]:
        """All that can be refused is, before anything is stored."""
        launch, first_net, stored = self._launch, None, None
        # A pod keeps its variables for good, so a run that has begun ignores the net that it began with.
        if has_run(launch.directory):
            stored = open_run(launch.directory, launch.preset, {})
            run = followed_run(stored, overrides, launch.is_exact)
        elif launch.origin:
            run, first_net = new_run_from(launch.origin, launch.preset, overrides)
        else:
            run = new_run(launch.preset, overrides)
        try:
            if not stored or stored.config.evaluation.panel != run.config.evaluation.panel:
                panel_of_setting(run.config, RunPaths(launch.directory).panels)
            return run, first_net, open_start_positions(launch.directory, run.config)
        except SaiError as error:
            raise SaiError(f"{error}; `sai push` brings a run with its panel and start positions") from error

    @property
    def _is_empty(self) -> bool:
        return self._launch.awaits_push and not has_run(self._launch.directory)

    def is_changed_by(self, overrides: Settings) -> bool:
        if not self._is_empty:
            self._plan(overrides)
        return overrides != self._launch.overrides

    async def find(self) -> Run | None:
        if self._is_empty:
            return None
        run, first_net, starts = await asyncio.to_thread(self._plan, self._launch.overrides)
        if first_net:
            plant_first_net(first_net, self._launch.directory)
        if starts:
            starts.save(self._launch.directory)
        return run

    async def has_changed(self, run: Run) -> bool:
        return False  # only a new process gets new options

    async def take_over(self, run: Run) -> None:
        if await handover.take_over(self._bus, run):
            structlog.get_logger().warning("Redis held another run, whose messages are now deleted")
