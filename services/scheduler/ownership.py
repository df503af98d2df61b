"""The scheduler's run comes from its own folder and options. The other services follow what it publishes."""

import structlog

from sai_common.bus import handover
from sai_common.bus.launch import RunSource
from sai_common.run.identity import Run, open_run
from sai_common.run.origin import new_run_from, plant_first_net
from sai_common.run.paths import has_run


class Owner(RunSource):
    """Starts a run, or resumes the stored one."""

    async def find(self) -> Run:
        launch = self._launch
        # A pod keeps its variables for good, so a run that has begun ignores the net that it began with.
        if launch.origin is None or has_run(launch.directory):
            return open_run(launch.directory, launch.preset, launch.overrides, launch.is_exact)
        run, first_net = new_run_from(launch.origin, launch.preset, launch.overrides)
        plant_first_net(first_net, launch.directory)
        return run

    async def has_changed(self, run: Run) -> bool:
        return False  # only a new process gets new options

    async def take_over(self, run: Run) -> None:
        if await handover.take_over(self._bus, run):
            structlog.get_logger().warning("Redis held another run, whose messages are now deleted")
