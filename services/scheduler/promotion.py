"""Which net is the best: the newest, or with gating the last one that won its match."""

import asyncio
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.bus.matches import MatchRequester
from sai_common.bus.messages import NETS, RESULTS, BadMessageError, NetAnnouncement
from sai_common.bus.service import Service
from sai_common.net.backends import empty_board_sigmoid
from sai_common.net.file import Net, read_net
from sai_common.run.paths import GATE
from sai_common.run.status import SchedulerStatus
from sai_common.search.agents import match_search
from sai_common.strength.match import Match, Score, entrant
from sai_services.scheduler.gate import verdict

_GATE_GAMES_AHEAD = 100


class Promoter:
    """Decides which net is the run's best."""

    def __init__(self, service: Service) -> None:
        self._service, self._bus, self._config = service, service.bus, service.config
        self._paths, self._documents = service.paths, service.documents
        self._nets, self._results = service.inbox(NETS), service.inbox(RESULTS)
        self._requester = MatchRequester(service.bus, service.name)
        self.best: Net | None = None
        self.fair_komi, self.beta = 0.0, 1.0
        self._newest: Net | None = None
        self._candidate: Net | None = None
        self._gate: Match | None = None
        self._judged_generation = -1
        self.finished_under: str | None = None
        """The id of the settings under which the run has finished, if it has."""

    def restore(self) -> None:
        if best := self._read(self._paths.best_net):
            self._adopt(best)
            self._documents.save_status(self.status())
        if self.best and self._config.gating.enabled:
            state = self._documents.load(GATE)
            self._newest, self._candidate = (
                self._read(self._paths.newest_net),
                self._read(self._paths.candidate_net),
            )
            self._judged_generation = state.get("judged_generation", -1)
            gate = Match.model_validate(state["match"]) if state.get("match") else None
            if (
                gate
                and self._candidate
                and (gate.first.net, gate.second.net) == (self._candidate.hash, self.best.hash)
            ):
                self._gate = gate

    def _read(self, path: Path) -> Net | None:
        try:
            return read_net(path) if path.exists() else None
        except SaiError as error:
            self._service.report_damage(str(error))
            return None

    @property
    def newest_generation(self) -> int:
        return max((net.generation for net in (self.best, self._newest) if net), default=-1)

    def has_judged(self, generation: int) -> bool:
        return bool(self.best and max(self.best.generation, self._judged_generation) >= generation)

    def status(self) -> SchedulerStatus:
        status = (
            SchedulerStatus.of_best(self.best, self.fair_komi, self.beta) if self.best else SchedulerStatus()
        )
        status.newest_generation, status.finished_under = self.newest_generation, self.finished_under
        return status

    def _adopt(self, net: Net) -> None:
        self.best, (self.fair_komi, self.beta) = net, empty_board_sigmoid(net)

    def _promote(self, net: Net) -> None:
        net.save(self._paths.best_net)
        self._adopt(net)
        self._documents.save_status(self.status())
        self._service.log.info("net promoted", **self.status().model_dump())
        self._service.events.emit("net_promoted", **self.status().model_dump())

    async def share_best(self) -> None:
        self._documents.save_status(self.status())
        if best := self.best:
            shared = await self._bus.best()
            if await self._bus.offer_net(best) or shared is None or shared.net != best.hash:
                await self._bus.set_best(best)

    async def receive_nets(self) -> None:
        deliveries = await self._nets.read(256)
        for entry, announcement in sorted(deliveries, key=lambda item: -item.message.generation):
            try:
                await self._consider(announcement)
            except SaiError as error:
                await self._nets.reject(entry, BadMessageError("net", str(error)))
        await self._nets.finish([delivery.entry for delivery in deliveries])

    async def _consider(self, announcement: NetAnnouncement) -> None:
        if announcement.generation <= self.newest_generation:
            return
        net = await self._bus.fetch_net(announcement.net)
        if net is None:
            return  # the trainer announces its newest net until the scheduler has it
        if net.notes.get("run") != self._service.run.id:
            raise SaiError(f"net {net.hash} is not from this run")
        if self.best and self._config.gating.enabled:
            net.save(self._paths.newest_net)
            self._newest = net
        else:
            self._promote(net)
            await self.share_best()

    async def run_gate(self) -> None:
        deliveries = await self._results.read(1000)
        if self._config.gating.enabled:
            for _, result in deliveries:
                if (
                    self._gate
                    and result.match == self._gate.id
                    and self._gate.record(result.index, result.black_margin)
                ):
                    self._requester.note_progress()
            await self._advance_gate()
            match = self._gate.model_dump() if self._gate else None
            self._documents.save(GATE, {"judged_generation": self._judged_generation, "match": match})
        await self._results.finish([delivery.entry for delivery in deliveries])

    async def _advance_gate(self) -> None:
        if self._gate and self._candidate:
            margins = self._gate.margins_in_order()
            passed = verdict(margins, self._config.gating)
            if passed is None and len(margins) < self._gate.games:
                await self._bus.offer_net(self._candidate)
                await self._requester.request(
                    [self._gate.job(i) for i in self._gate.missing()[:_GATE_GAMES_AHEAD]]
                )
                return
            self._service.log.info(
                "gate decided", net=self._candidate.hash, passed=passed, score=str(Score.of(margins))
            )
            if passed:
                self._promote(self._candidate)
            self._gate, self._judged_generation = None, self._candidate.generation
            await self._requester.forget()
        if (
            self.best
            and self._newest
            and self._newest.generation > max(self._judged_generation, self.best.generation)
        ):
            self._candidate = self._newest
            self._candidate.save(self._paths.candidate_net)
            self._gate = await asyncio.to_thread(self._new_gate, self._candidate, self.best)

    def _new_gate(self, candidate: Net, best: Net) -> Match:
        from sai_common.strength.openings import random_openings  # only gating pays for loading Numba

        settings, games = self._config.evaluation, self._config.gating.max_games
        komi = self._config.selfplay.komi if settings.komi is None else settings.komi
        openings = random_openings(
            self._config.board,
            [best, candidate],
            games // 2,
            settings.opening_moves,
            candidate.generation,
            komi,
        )
        search = match_search(settings.visits)
        return Match(
            first=entrant(candidate, search), second=entrant(best, search), openings=openings, games=games
        )
