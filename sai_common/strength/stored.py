"""Scoring the nets that a stopped run has kept, in this process. The scores join the evaluator's own."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from sai_common.base.errors import SaiError
from sai_common.base.files import write_document
from sai_common.config import Config
from sai_common.games.forecast import forecasts_of
from sai_common.games.game import Game
from sai_common.go.state import BLACK, WHITE
from sai_common.net.backends import load_backend
from sai_common.net.file import Net, read_net
from sai_common.run.curves import read_entries, spread_generations, work_at
from sai_common.run.identity import open_run
from sai_common.run.paths import EVALUATOR_STATUS, RunPaths, has_run
from sai_common.run.status import CurveNet, EvaluatorStatus
from sai_common.run.stored_models import read_model
from sai_common.strength.arena import OnGame, play_matches
from sai_common.strength.ledger import Ledger
from sai_common.strength.match import Match
from sai_common.strength.panel import Panel, own_rules, panel_of_setting, read_panel

_NETS_AT_ONCE = 4  # fills the batches, and an interruption loses little


def panel_of_run(run: Path) -> Panel | None:
    """The one that it was scored on or given, though a newer one may have been shipped since."""
    paths = RunPaths(run)
    if panel_id := EvaluatorStatus.read(paths).panel:
        return read_panel(paths.panels / panel_id)
    return panel_of_setting(open_run(run, None, {}).config, paths.panels) if has_run(run) else None


def form_panel(runs: Sequence[Path], config: Config, threads: int) -> Panel:
    """From an untrained net up to a last one, taken from the runs in turn. Early nets differ most."""
    size, nets = config.evaluation.own_panel_size, {}
    for index in range(size):
        run = runs[(size - 1 - index) % len(runs)]
        files = RunPaths(run).kept_nets()
        for generation in spread_generations(files, read_entries(run), [(index / (size - 1)) ** 1.5]):
            net = read_net(files[generation])
            nets[net.hash] = net
    if len(members := list(nets.values())) < 2:
        raise SaiError(f"{runs[0]} has too few nets to form a panel")
    rules = own_rules(config, members)
    matches = rules.round_robin(members, config.evaluation.games)
    play_matches(matches, {net.hash: load_backend(net) for net in members}, threads)
    return Panel.from_round_robin(rules, members, matches)


class StoredScores:
    """One run's scores on one panel. The caller keeps the run's evaluator away."""

    def __init__(self, run: Path, panel: Panel, is_own: bool = False) -> None:
        self._panel, self._paths = panel, RunPaths(run)
        self._entries, self._files = read_entries(run), self._paths.kept_nets()
        self.ledger = ledger = read_model(self._paths.ledger, Ledger) or Ledger()
        if ledger.panel is None:
            panel.save(self._paths.panels / panel.id)
            ledger.panel_setting = open_run(run, None, {}).config.evaluation.panel
            ledger.adopt(panel, is_own)
            ledger.drop_matches()

    @property
    def is_published(self) -> bool:
        """Whether reports see every score. A kill may have come between the two files."""
        return len(EvaluatorStatus.read(self._paths).evaluations) == len(self.ledger.evaluations)

    def unscored(self, generations: Iterable[int], games: int) -> list[int]:
        """A score from fewer games than `games` against each member does not count."""
        least = games * len(self._panel.members)
        done = {
            item.generation
            for item in self.ledger.evaluations
            if item.panel == self._panel.id and item.games >= least
        }
        return [generation for generation in generations if generation not in done]

    def score(
        self,
        generations: Sequence[int],
        games: int,
        threads: int,
        on_game: OnGame,
        on_damage: Callable[[str], None],
    ) -> None:
        def note(match: Match, index: int, game: Game) -> None:
            match.first_forecasts.append(forecasts_of(game, BLACK if match.first_is_black(index) else WHITE))
            on_game(match, index, game)

        members = {net.hash: load_backend(net) for net in self._panel.members} if generations else {}
        try:
            for start in range(0, len(generations), _NETS_AT_ONCE):
                if nets := self._read(generations[start : start + _NETS_AT_ONCE], on_damage):
                    matches = [match for net in nets for match in self._panel.matches(net, games)]
                    backends = members | {net.hash: load_backend(net) for net in nets}
                    play_matches(matches, backends, threads, nets[0].generation, note)
                    self._record(nets, matches)
        finally:
            write_document(self._paths.ledger, self.ledger.model_dump())
            write_document(self._paths.document(EVALUATOR_STATUS), self.ledger.summary().model_dump())

    def _read(self, generations: Sequence[int], on_damage: Callable[[str], None]) -> list[Net]:
        nets = []
        for generation in generations:
            try:
                nets.append(read_net(self._files[generation]))
            except SaiError as error:
                on_damage(str(error))
        return nets

    def _record(self, nets: Sequence[Net], matches: Sequence[Match]) -> None:
        for net in nets:
            nodes = work_at(self._entries, net.generation)["nodes"]
            self.ledger.add_score(
                CurveNet(net=net.hash, generation=net.generation, nodes=nodes), self._panel, matches
            )
        if self._panel.id == self.ledger.panel:  # Elo is on one panel's rules
            self.ledger.add_results(matches)
        write_document(self._paths.ledger, self.ledger.model_dump())
