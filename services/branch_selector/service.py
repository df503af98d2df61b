"""The branch selector: finished games in, branch jobs out."""

import asyncio

from pydantic import ValidationError
from redis.exceptions import RedisError

from sai_common.bus.connection import is_full
from sai_common.bus.messages import BRANCHES, GAMES, BadMessageError
from sai_common.bus.service import Context, Service, Step
from sai_common.config.loading import describe_invalid
from sai_services.branch_selector.rule import choose_branches

_GAMES_AT_ONCE = 256


class BranchSelector(Service):
    """Offers the scheduler branches of finished games."""

    name = "branch_selector"

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._games = self.inbox(GAMES)
        self._proposed = self.metrics.counter("branches_proposed", "Branches offered to the scheduler")

    def steps(self) -> list[Step]:
        return [self._select]

    async def _select(self) -> None:
        deliveries = await self._games.read(_GAMES_AT_ONCE)
        self.waiting_for = "" if deliveries else "finished games"
        pipeline, count = self.bus.redis.pipeline(), 0
        for entry, game in deliveries:
            try:
                # The trainer reports games of another board; a worker refuses a branch with an illegal move.
                for job in choose_branches(game, self.config) if game.board == self.config.board else []:
                    self.bus.send(BRANCHES, job, pipeline)
                    count += 1
            except ValidationError as error:
                await self._games.reject(entry, BadMessageError("illegal", describe_invalid(error)))
        entries = [delivery.entry for delivery in deliveries]
        try:
            await self._games.finish(entries, pipeline)
            self._proposed.inc(count)
        except RedisError as error:
            if not is_full(error):
                raise
            await self._games.finish(entries)  # branches can be spared, and the games must make room
        if len(deliveries) < _GAMES_AT_ONCE:
            await asyncio.sleep(0.5)  # a round trip costs the same for one game as for many
