"""The evaluator: nets in, match requests out; results in, panel scores and Elo out."""

import asyncio
from functools import partial

from sai_common.base.errors import SaiError
from sai_common.base.files import read_document, write_document
from sai_common.bus.matches import MatchRequester
from sai_common.bus.messages import NETS, RESULTS, BadMessageError, NetAnnouncement
from sai_common.bus.service import Context, Service, Step, every
from sai_common.net.file import Net, read_net
from sai_common.run.curves import work_at
from sai_common.run.paths import HISTORY
from sai_common.run.status import CurveNet, Ending, RatedEvaluation, TrainerStatus
from sai_common.run.tensorboard import EventFile
from sai_common.strength.ledger import MOST_GAMES_AT_ONCE, Ledger
from sai_common.strength.panel import Panel, own_rules, panel_of_setting, read_panel

_MOST_CURVE_POINTS = 64


class Evaluator(Service):
    """Scores the run's nets, through match games that the workers play."""

    name = "evaluator"
    stateful = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._settings = self.config.evaluation
        self._announcements, self._results = self.inbox(NETS), self.inbox(RESULTS)
        self._requester = MatchRequester(self.bus, self.name)
        self._state, self._saved = Ledger(), Ledger()
        self._panel: Panel | None = None
        self._nets: dict[str, Net] = {}
        self._latest: RatedEvaluation | None = None
        self._curve: dict[tuple[str, ...], float] = {}
        observe = self.metrics.observe
        observe("panel_score", "Panel score of the last net evaluated", partial(self._read, "score"), "panel")
        observe("elo", "Its Elo; the panel's weakest net is 0", partial(self._read, "elo"), "panel")
        observe("elo_margin", "Half the 95% interval of that Elo", partial(self._read, "elo_margin"), "panel")
        observe("curve_score", "Panel scores over the whole run", lambda: self._curve, "panel", "nodes")
        observe("evaluation_playouts_total", "Playouts spent on evaluation", lambda: self._state.playouts)

    def _read(self, name: str) -> dict[str, float]:
        value = getattr(self._latest, name) if self._latest else None
        return {self._latest.panel: value} if self._latest and value is not None else {}

    async def start(self) -> None:
        self.paths.evaluator_nets.mkdir(exist_ok=True)
        self._event_file = EventFile(self.folder, self.config)
        try:
            self._state = Ledger.model_validate(read_document(self.paths.ledger) or {})
        except SaiError as error:
            self.report_damage(str(error))
        self._restore_nets()
        self._choose_panel()
        self._save()
        self._summarise()

    def _restore_nets(self) -> None:
        state = self._state
        for path in self.paths.evaluator_nets.glob("*.safetensors"):
            try:
                self._nets[path.stem] = read_net(path)
            except SaiError as error:
                self.report_damage(str(error))
        try:
            self._panel = read_panel(self.paths.panels / state.panel) if state.panel else None
        except SaiError as error:
            self.report_damage(str(error))
            state.panel = state.panel_setting = None
        self._nets |= {net.hash: net for net in self._panel.members} if self._panel else {}
        state.early_nets = [name for name in state.early_nets if name in self._nets]
        state.rungs = [name for name in state.rungs if name in self._nets]
        state.newest = state.newest if state.newest in self._nets else None
        if any(
            player.net not in self._nets for match in state.matches for player in (match.first, match.second)
        ):
            state.drop_matches()

    def _choose_panel(self) -> None:
        state, setting = self._state, self._settings.panel
        if setting == state.panel_setting:
            return
        state.follow_setting(setting)
        self._panel = None
        if panel := panel_of_setting(self.config, self.paths.panels):
            self._adopt(panel, is_own=False)
        else:
            self.log.info("no panel was given: forming one from this run's early nets")

    def _adopt(self, panel: Panel, is_own: bool) -> None:
        panel.save(self.paths.panels / panel.id)
        self._panel = panel
        self._state.adopt(panel, is_own)
        self._nets |= {net.hash: net for net in panel.members}
        self.log.info("panel chosen", panel=panel.id, formed_from_this_run=is_own)

    def _save(self) -> None:
        state = self._state
        if state == self._saved:
            return
        write_document(self.paths.ledger, state.model_dump())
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
            (self.paths.evaluator_nets / f"{name}.safetensors").unlink(missing_ok=True)

    def _summarise(self) -> None:
        summary = self._state.summary()
        scored = summary.on_own_panel
        self._latest = scored[-1] if scored else None
        stride = 2 ** (len(scored) // _MOST_CURVE_POINTS).bit_length()  # so that few series come and go
        self._curve = {(item.panel, str(item.nodes)): item.score for item in scored[::stride] + scored[-1:]}
        self.documents.save_status(summary)
        self.events.set_status(self._latest.model_dump() if self._latest else {})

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
            if (match := matches.get(result.match)) and match.record(result.index, result.black_margin):
                is_black = match.first_is_black(result.index)
                match.first_forecasts.append(result.black_forecasts if is_black else result.white_forecasts)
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
            self._keep(net)
            state.newest, state.newest_generation = net.hash, net.generation
            state.early_nets += [net.hash] if is_early and net.hash not in state.early_nets else []

    def _keep(self, net: Net) -> None:
        net.save(self.paths.evaluator_nets / f"{net.hash}.safetensors")
        self._nets[net.hash] = net

    async def _advance(self) -> None:
        state = self._state
        if state.matches and not any(match.missing() for match in state.matches):
            await self._conclude()
            await self._requester.forget()
        trainer, share = await self.bus.status(TrainerStatus), self._settings.compute_share
        nodes, ending = trainer.nodes, trainer.ending_under(self.settings_id) if share else None
        is_within_share = ending is not None or state.is_within_share(nodes, share)
        if is_within_share and not state.matches:
            await (self._plan_ending(ending) if ending else self._plan(nodes))
            self._save()
        await self._offer_match_nets()  # over its share too: games asked for earlier may still be in play
        if not is_within_share:
            self.waiting_for = "its share of the compute"
            return
        missing = [(match, index) for match in state.matches for index in match.missing()]
        if missing:
            playouts_a_game = state.matches[0].first.search.visits * self.config.points
            del missing[
                MOST_GAMES_AT_ONCE if ending else state.games_at_once(nodes, share, playouts_a_game) :
            ]
            self.waiting_for = ""
            await self._requester.request([match.job(index) for match, index in missing])

    async def _offer_match_nets(self) -> None:
        unfinished = [match for match in self._state.matches if match.missing()]
        for name in {player.net for match in unfinished for player in (match.first, match.second)}:
            await self.bus.offer_net(self._nets[name])

    async def _plan(self, nodes: int) -> None:
        state = self._state
        if self._panel is None and len(state.early_nets) < self._settings.own_panel_size:
            self.waiting_for = "enough early nets to form its own panel"
        elif self._panel is None:
            await self._plan_own_panel()
        elif state.newest and state.has_net_to_evaluate():
            self._plan_candidate(self._panel, self._nets[state.newest], nodes)
        else:
            self.waiting_for = "a new net"

    async def _plan_own_panel(self) -> None:
        nets = [self._nets[name] for name in self._state.early_nets]
        rules = await asyncio.to_thread(own_rules, self.config, nets)
        self._state.forming_rules, self._state.matches = rules, rules.round_robin(nets, self._settings.games)

    def _plan_candidate(self, panel: Panel, candidate: Net, nodes: int) -> None:
        state, rules = self._state, panel.rules.model_copy(update={"white_only": False})
        state.candidate, state.candidate_nodes = candidate.hash, nodes
        state.matches += panel.matches(candidate, self._settings.games)
        state.matches += [
            rules.match(candidate, self._nets[name], count) for name, count in self._recent_rivals()
        ]

    async def _plan_ending(self, ending: Ending) -> None:
        """Score all that the run's curve lacks, whatever the share."""
        state, self.waiting_for = self._state, ""
        if state.ending == ending.id:
            return
        gaps = state.gaps([item.generation for item in ending.curve], state.panel)
        wanted = [item for item in ending.curve if item.generation in gaps]
        for item in wanted:
            if item.net not in self._nets and (net := await self.bus.fetch_net(item.net)):
                self._keep(net)
        if any(item.net not in self._nets for item in wanted):
            self.waiting_for = "the trainer's nets"
        elif self._panel is None and len(wanted) > 1:
            last, size = len(wanted) - 1, self._settings.own_panel_size
            places = sorted({round(last * index / (size - 1)) for index in range(size)})
            state.early_nets = [wanted[place].net for place in places]
            await self._plan_own_panel()
        elif self._panel and wanted:
            state.earlier = [item for item in wanted if item.generation != ending.generation]
            for item in state.earlier:
                state.matches += self._panel.matches(self._nets[item.net], self._settings.games)
            if wanted[-1].generation == ending.generation:
                self._plan_candidate(self._panel, self._nets[wanted[-1].net], wanted[-1].nodes)
        else:
            state.ending = ending.id
            self._summarise()

    def _recent_rivals(self) -> list[tuple[str, int]]:
        """With their numbers of games. Once a net beats the whole panel, only these still place its Elo."""
        state, settings = self._state, self._settings
        if state.rungs and settings.ladder_games:
            return [(name, settings.ladder_games) for name in state.rungs]
        return [(item.net, 4 * settings.games) for item in state.evaluations[-1:] if item.net in self._nets]

    async def _conclude(self) -> None:
        state = self._state
        history = await self.bus.document(HISTORY) if self.config.service.tensorboard else None
        if state.forming_rules:
            nets = [self._nets[name] for name in state.early_nets]
            self._adopt(Panel.from_round_robin(state.forming_rules, nets, state.matches), is_own=True)
        elif self._panel:
            scored = state.earlier[:]
            if state.candidate:
                generation = self._nets[state.candidate].generation
                scored.append(
                    CurveNet(net=state.candidate, generation=generation, nodes=state.candidate_nodes)
                )
            for item in scored:
                # A point behind the last one would make TensorBoard's line double back.
                is_late = item.generation < max(state.scored_generations(state.panel), default=0)
                evaluation = state.add_score(item, self._panel, state.matches)
                self.log.info("net evaluated", **evaluation.model_dump())
                self.events.emit("panel_score", **evaluation.model_dump())
                steps = work_at((history or {}).get("entries", []), item.generation)["steps"]
                self._event_file.add(
                    steps, {f"panel_score/{state.panel}{'_filled_in' * is_late}": evaluation.score}
                )
            if state.candidate and self._settings.ladder_games:
                state.climb(self._panel.members[-1].hash)
        state.close_matches()
        self._save()
        self._summarise()

    async def stop(self) -> None:
        self._event_file.close()
