"""The evaluator: nets in, match requests out; results in, panel scores and Elo out."""

import asyncio
from functools import partial
from pathlib import Path
from typing import Any

from sai_common.bus.matches import MatchRequester
from sai_common.bus.messages import NETS, RESULTS, BadMessageError, NetAnnouncement
from sai_common.bus.service import Context, Service, Step, every
from sai_common.errors import SaiError
from sai_common.files import read_document, write_document
from sai_common.net.file import Net, read_net
from sai_common.search.agents import match_search
from sai_common.strength.panel import Panel, PanelRules, open_panel, read_panel, shipped_panel
from sai_services.evaluator.state import Evaluation, State


class Evaluator(Service):
    """Scores the run's nets, through match games that the workers play."""

    name = "evaluator"
    stateful = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = self.config.evaluation
        self._announcements, self._results = self.inbox(NETS), self.inbox(RESULTS)
        self._requester = MatchRequester(self.bus, self.name)
        self._state, self._saved = State(), State()
        self._panel: Panel | None = None
        self._nets: dict[str, Net] = {}
        self._latest: dict[str, Any] = {}
        observe = self.metrics.observe
        observe("panel_score", "Panel score of the last net evaluated", partial(self._read, "score"), "panel")
        observe("elo", "Its Elo; the panel's weakest net is 0", partial(self._read, "elo"), "panel")
        observe("elo_margin", "Half the 95% interval of that Elo", partial(self._read, "elo_margin"), "panel")
        observe("evaluation_playouts_total", "Playouts spent on evaluation", lambda: self._state.playouts)

    def _read(self, name: str) -> dict[str, float]:
        return {} if self._latest.get(name) is None else {self._latest["panel"]: self._latest[name]}

    async def start(self) -> None:
        (self.folder / "nets").mkdir(exist_ok=True)
        try:
            self._state = State.model_validate(read_document(self.folder / "state.json") or {})
        except SaiError as error:
            self.alert("damaged file", reason=str(error))
        self._restore_nets()
        self._choose_panel()
        self._save()
        self._summarise()

    def _restore_nets(self) -> None:
        state = self._state
        for path in (self.folder / "nets").glob("*.safetensors"):
            try:
                self._nets[path.stem] = read_net(path)
            except SaiError as error:
                self.alert("damaged file", reason=str(error))
        try:
            self._panel = read_panel(self.folder / "panels" / state.panel) if state.panel else None
        except SaiError as error:
            self.alert("damaged file", reason=str(error))
            state.panel = state.panel_setting = None
        self._nets |= {net.hash: net for net in self._panel.members} if self._panel else {}
        state.early_nets = [name for name in state.early_nets if name in self._nets]
        state.rungs = [name for name in state.rungs if name in self._nets]
        state.newest = state.newest if state.newest in self._nets else None
        if any(
            player.net not in self._nets for match in state.matches for player in (match.first, match.second)
        ):
            state.matches, state.candidate, state.forming_rules = [], None, None

    def _choose_panel(self) -> None:
        state, setting = self._state, self._settings.panel
        if setting == state.panel_setting:
            return
        state.panel_setting, state.panel, state.rungs, self._panel = setting, None, [], None
        state.matches, state.candidate, state.forming_rules = [], None, None
        folder = {"auto": shipped_panel(self.config.board), "own": None}.get(setting, Path(setting))
        if folder is None:
            self.log.info("no panel was given: forming one from this run's early nets")
            return
        panel = open_panel(folder)
        if panel.board != self.config.board:
            raise SaiError(f"the panel {folder} plays {panel.board}x{panel.board}, and this run does not")
        self._adopt(panel, is_own=False)

    def _adopt(self, panel: Panel, is_own: bool) -> None:
        panel.save(self.folder / "panels" / panel.id)
        self._panel, self._state.panel, self._state.panel_is_own = panel, panel.id, is_own
        self._state.anchor, self._state.early_nets = panel.members[0].hash, []
        self._nets |= {net.hash: net for net in panel.members}
        self.log.info("panel chosen", panel=panel.id, formed_from_this_run=is_own)

    def _save(self) -> None:
        state = self._state
        if state == self._saved:
            return
        write_document(self.folder / "state.json", state.model_dump())
        self._saved = state.model_copy(deep=True)
        needed = {
            *state.early_nets,
            *state.rungs,
            state.newest,
            *(item.net for item in state.evaluations[-1:]),
        }
        needed |= {player.net for match in state.matches for player in (match.first, match.second)}
        needed |= {net.hash for net in self._panel.members} if self._panel else set()
        for name in self._nets.keys() - needed:
            del self._nets[name]
            (self.folder / "nets" / f"{name}.safetensors").unlink(missing_ok=True)

    def _summarise(self) -> None:
        summary = self._state.summary()
        self._latest = next(
            (item for item in summary["evaluations"][-1:] if item["panel"] == summary["panel"]), {}
        )
        self.save_document("status", summary)
        self.events.set_status(self._latest)

    def steps(self) -> list[Step]:
        return [every(0.5, self._turn)]

    async def _turn(self) -> None:
        """One step does all, so the state is never seen half changed."""
        announcements = await self._announcements.read(256, block=False)
        for index, (entry, announcement) in enumerate(announcements):
            try:
                await self._take_net(announcement, is_last=index == len(announcements) - 1)
            except SaiError as error:
                await self._announcements.reject(entry, BadMessageError("net", str(error)))
        results = await self._results.read(2000)
        matches = {match.id: match for match in self._state.matches}
        for _, result in results:
            if result.match in matches and matches[result.match].record(result.index, result.black_margin):
                self._state.playouts += result.playouts
                self._requester.note_progress()
        self._save()
        await self._announcements.finish([delivery.entry for delivery in announcements])
        await self._results.finish([delivery.entry for delivery in results])
        await self._advance()

    async def _take_net(self, announcement: NetAnnouncement, is_last: bool) -> None:
        state = self._state
        is_early = state.wants_early_net(announcement.generation, self._settings.own_panel_size)
        if announcement.generation <= state.newest_generation or not (is_early or is_last):
            return
        if net := await self.bus.fetch_net(announcement.net):
            if net.notes.get("run") != self.run.id:
                raise SaiError(f"net {net.hash} is not from this run")
            net.save(self.folder / "nets" / f"{net.hash}.safetensors")
            self._nets[net.hash], state.newest, state.newest_generation = net, net.hash, net.generation
            state.early_nets += [net.hash] if is_early else []

    async def _advance(self) -> None:
        state = self._state
        if state.matches and not any(match.missing() for match in state.matches):
            self._conclude()
            await self._requester.forget()
        nodes = (await self.bus.document("trainer/status") or {}).get("nodes", 0)
        is_within_share = state.is_within_share(nodes, self._settings.compute_share)
        if is_within_share and not state.matches:
            await self._plan(nodes)
            self._save()
        await self._offer_match_nets()  # over its share too: games asked for earlier may still be in play
        if not is_within_share:
            self.waiting_for = "its share of the compute"
            return
        missing = [(match, index) for match in state.matches for index in match.missing()]
        if missing:
            playouts_a_game = state.matches[0].first.search.visits * self.config.points
            del missing[state.games_at_once(nodes, self._settings.compute_share, playouts_a_game) :]
            self.waiting_for = ""
            await self._requester.request([match.job(index) for match, index in missing])

    async def _offer_match_nets(self) -> None:
        unfinished = [match for match in self._state.matches if match.missing()]
        for name in {player.net for match in unfinished for player in (match.first, match.second)}:
            await self.bus.offer_net(self._nets[name])

    async def _plan(self, nodes: int) -> None:
        state, games = self._state, self._settings.games
        if self._panel is None and len(state.early_nets) < self._settings.own_panel_size:
            self.waiting_for = "enough early nets to form its own panel"
        elif self._panel is None:
            nets = [self._nets[name] for name in state.early_nets]
            state.forming_rules = await asyncio.to_thread(self._own_rules, nets[-1])
            state.matches = state.forming_rules.round_robin(nets, games)
        elif state.newest and state.has_net_to_evaluate():
            candidate = self._nets[state.newest]
            state.candidate, state.candidate_nodes = candidate.hash, nodes
            state.matches = self._panel.matches(candidate, games)
            rules = self._panel.rules.model_copy(update={"white_only": False})
            state.matches += [
                rules.match(candidate, self._nets[name], count) for name, count in self._recent_rivals()
            ]
        else:
            self.waiting_for = "a new net"

    def _recent_rivals(self) -> list[tuple[str, int]]:
        """With their numbers of games. Once a net beats the whole panel, only these still place its Elo."""
        state, settings = self._state, self._settings
        if state.rungs and settings.ladder_games:
            return [(name, settings.ladder_games) for name in state.rungs]
        return [(item.net, 4 * settings.games) for item in state.evaluations[-1:] if item.net in self._nets]

    def _own_rules(self, judge: Net) -> PanelRules:
        from sai_common.strength.openings import random_openings  # only a run's own panel needs Numba

        settings, config = self._settings, self.config
        komi = config.selfplay.komi if settings.komi is None else settings.komi
        openings = random_openings(
            config.board, [judge], 4 * settings.games, settings.opening_moves, config.seed, komi
        )
        return PanelRules(
            search=match_search(settings.visits), openings=openings, white_only=settings.white_only
        )

    def _conclude(self) -> None:
        state = self._state
        if state.forming_rules:
            nets = [self._nets[name] for name in state.early_nets]
            self._adopt(Panel.from_round_robin(state.forming_rules, nets, state.matches), is_own=True)
        elif self._panel and state.candidate:
            score = self._panel.score(state.matches[: len(self._panel.members)])
            net = self._nets[state.candidate]
            evaluation = Evaluation(
                net=net.hash,
                generation=net.generation,
                nodes=state.candidate_nodes,
                panel=self._panel.id,
                **score._asdict(),
            )
            state.evaluations.append(evaluation)
            if self._settings.ladder_games:
                state.climb(self._panel.members[-1].hash)
            self.log.info("net evaluated", **evaluation.model_dump())
            self.events.emit("panel_score", **evaluation.model_dump())
        state.close_matches()
        self._save()
        self._summarise()
