"""Every setting, with its type, range and meaning. Defaults are the default preset on 7x7."""

from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from sai_common.errors import SaiError

MIN_BOARD, MAX_BOARD = 2, 19
MAX_KOMI = 1000

Share = Annotated[float, Field(ge=0, le=1)]
Weight = Annotated[float, Field(ge=0, le=1000)]
Komi = Annotated[float, Field(ge=-MAX_KOMI, le=MAX_KOMI, multiple_of=0.5, allow_inf_nan=False)]
Visits = Annotated[int, Field(ge=1, le=100_000)]
Limit = Annotated[int, Field(ge=1, lt=2**53)]
Paths = Annotated[
    tuple[Annotated[str, Field(min_length=1)], ...],
    BeforeValidator(lambda value: (value,) if isinstance(value, str) else value or ()),
]
Blocks = Annotated[int, Field(ge=1, le=40)]
Channels = Annotated[int, Field(ge=4, le=512)]
Head = Literal["pooled", "V", "Y", "single"]
Block = Literal["plain", "pooling"]
Planes = Literal["reading", "tactical", "history17", "history18"]
BackendName = Literal["auto", "int8", "float", "torch", "cuda", "constant"]


class Section(BaseModel):
    """A group of settings: checked, frozen, and closed to unknown names."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


class GrowthStep(Section):
    """A size that the net takes once the run has made so many positions."""

    positions: int = Field(ge=1)
    blocks: Blocks
    channels: Channels


class BudgetConfig(Section):
    """Where a run ends: at the first of these totals that it reaches."""

    nodes: Limit | None = None
    """Playouts of self-play in the whole run. The flag is `--nodes`."""
    games: Limit | None = None
    """Self-play games, with branches. The flag is `--games`."""
    steps: Limit | None = None
    """Training steps. The flag is `--steps`."""

    @property
    def limits(self) -> dict[str, int]:
        return self.model_dump(exclude_none=True)


class NetConfig(Section):
    """The net's shape."""

    blocks: Blocks = 6
    """Residual blocks. Raise it on resume to move a run to a larger net."""
    channels: Channels = 32
    """Width of the tower. Raise it on resume to move a run to a larger net."""
    block: Block = "plain"
    """`pooling` lets each block see the whole board. A `plain` net can gain that on resume or by `--from`."""
    head: Head = "pooled"
    """`V` and `Y` are the paper's, `single` is Leela Zero's win rate, `pooled` adds ownership."""
    planes: Planes = "reading"
    """`history*` are the paper's. `tactical` has liberties and area; `reading` adds ladders."""
    batch_norm: bool = False
    """Train with batch normalisation. It is folded into the published weights."""
    growth: tuple[GrowthStep, ...] = (
        GrowthStep(positions=400_000, blocks=6, channels=48),
        GrowthStep(positions=2_000_000, blocks=10, channels=48),
        GrowthStep(positions=5_000_000, blocks=12, channels=64),
        GrowthStep(positions=15_000_000, blocks=14, channels=96),
    )
    """Sizes that the net grows to by itself: a list of `{positions, blocks, channels}`."""

    @property
    def knows_komi(self) -> bool:
        return knows_komi(self.head)


class SearchConfig(Section):
    """How a move is searched."""

    root: Literal["gumbel", "puct"] = "gumbel"
    """How the root shares out its visits."""
    visits: Visits = 32
    """Visits a move. Under `puct` the root and reused visits count; under `gumbel` they do not."""
    agent_lambda: Share = 0.5
    """How far the agent looks beyond a bare win: 0 plays for the win rate alone."""
    agent_mu: Share = 0.0
    """The other end of the agent's komi interval. 0 is the paper's agent."""
    margin_weight: Share = 0.3
    """Share of the value given to points gained, whoever wins. 0 is the paper's agent."""
    c_puct: Weight = 0.45
    """Weight of the prior in PUCT."""
    c_puct_growth: Share = 0.0
    """That weight is multiplied by ((a node's visits + 30) / 130) to this power."""
    fpu: Literal["lz", "searched", "agz"] = "lz"
    """An unvisited move's value: the parent's by the net (`lz`), its mean (`searched`) or 0.5 (`agz`)."""
    fpu_reduction: Share = 0.12
    """Under `lz` and `searched`, that value falls by this times the root of the prior already tried."""
    softmax_temperature: float = Field(default=1.15, ge=0.05, le=10)
    """Divides the policy logits at every node."""
    random_temperature: float = Field(default=1.0, ge=0.05, le=10)
    """Under `puct`, a sampled move is drawn with weight visits^(1/T)."""
    sampled_moves: int = Field(default=16, ge=0, le=10_000)
    """Moves are sampled until the game is this long; after that the best is played."""
    noise_share: Share = 0.25
    """Under `puct`, the share of Dirichlet noise in the root's prior."""
    noise_alpha: float = Field(default=0.03, gt=0, le=10)
    """Dirichlet concentration on 19x19. It is scaled by 361 / points."""
    gumbel_moves: int = Field(default=4, ge=2, le=64)
    """Under `gumbel`, the moves that the root compares."""
    gumbel_scale: float = Field(default=1.0, gt=0, le=100)
    """Under `gumbel`, a unit of value is worth this times (50 + most visits) logits."""
    caution: Share = 0.0
    """Under `puct`, the best move has the top value less this / sqrt(visits). 0 takes the most visited."""
    reuse_tree: bool = True
    """Keep the subtree of the move played."""
    random_symmetry: bool = True
    """Evaluate each leaf under one of the 8 symmetries, at random."""


class SelfPlayConfig(Section):
    """How self-play games start, go on and end."""

    komi: Komi | None = None
    """A fixed komi. Unset, komi is drawn from the net's empty-board sigmoid."""
    whole_komi: bool = True
    """Use whole numbers too, which allow draws. The paper uses half points only."""
    move_cap_per_point: float = Field(default=2.2, ge=1, le=5)
    """A game is counted as it stands after this many moves for each point of the board."""
    no_pass_per_point: Share = 0.3
    """Passing is barred for this many moves for each point, unless nothing else is legal."""
    visit_growth_positions: int = Field(default=4_000_000, ge=0)
    """Visits grow with sqrt(1 + positions / this). 0 keeps them, as does setting `search.visits`."""
    spends_spare_compute: bool = True
    """Raise the visits while self-play outruns the trainer. Setting `search.visits` turns it off."""
    max_visits: Visits = 800
    """Visits never grow beyond this."""
    random_opening_share: Share = 0.6
    """Share of new games that start with random moves, at evened komi."""
    random_opening_moves: int = Field(default=5, ge=1, le=100)
    """The most moves in a random opening."""
    start_positions: Paths = ()
    """SGF files or folders whose positions start some games, at evened komi. The run stores them."""
    start_position_share: Share = 0.25
    """Share of new games that start from those."""
    resign_below: float = Field(default=0.0, ge=0, lt=0.5)
    """Resign when the best move's value is at most this. 0 never resigns."""
    played_out_share: Share = 0.2
    """Share of games that may not resign, which measure false resignations."""
    settled_beta: float = Field(default=0.6, gt=0)
    """A position whose beta is above this is settled."""
    settled_search_share: Share = 0.25
    """Share of settled positions that are searched in full and trained on. In a rout, its square."""
    pass_tolerance: float = Field(default=0.45, ge=0, lt=1)
    """Under `gumbel`, a fairly settled player passes if that loses at most this many points. 0 is off."""
    cheap_visits: Visits = 3
    """Visits for the other settled positions."""
    slow_start_games: int = Field(default=96, ge=0)
    """Games in play for each worker at first, while nets change fast; more follow. 0 fills every slot."""
    max_game_steps: int = Field(default=1000, ge=0)
    """All workers together play so few games at once that one spans about this many steps. 0: no limit."""


class BranchConfig(Section):
    """Which positions of finished games are played again."""

    rule: Literal["constant", "uneven", "off"] = "constant"
    """`constant` branches anywhere; `uneven` where one side is ahead."""
    probability: Share = 0.025
    """Chance of a branch at a position; under `uneven`, at a wholly decided one."""
    max_per_game: int = Field(default=3, ge=1, le=100)
    """The most branches from one game."""
    max_depth: int = Field(default=2, ge=1, le=100)
    """1 allows no branches of branches, 2 one level of them, and so on."""
    max_share: float = Field(default=0.4, gt=0, lt=1)
    """The largest share of self-play games that are branches."""
    random_move_share: Share = 0.3
    """Share of branches that start with one random move."""


class TrainingConfig(Section):
    """How the net learns from the games."""

    # Steps pay more than games, and searched leads more than final scores. From a million positions on 9x9,
    # these values scored 60% of 400 games against half the steps and a weaker bootstrap, though with a fifth
    # more games and a lower rate. On 7x7 the two are level (experiments/recipe.toml).
    optimizer: Literal["muon", "sgd"] = "muon"
    """`muon` (AdamW outside the tower), or the paper's SGD with Nesterov momentum."""
    learning_rate: float = Field(default=0.0025, gt=0, le=1)
    """The rate after warm-up."""
    rate_decay_steps: int = Field(default=8000, ge=0)
    """The rate is divided by a power of 1 + steps / this, so no run length is assumed. 0 keeps it."""
    rate_decay_power: Share = 0.75
    """That power."""
    head_start_positions: int = Field(default=0, ge=0)
    """The rate, net, visits and window start as if the run had made this many. `--from` sets it."""
    weight_decay: Share = 0.05
    """Decoupled under `muon`; an L2 penalty under `sgd`."""
    batch_size: int = Field(default=256, ge=2, le=65_536)
    """Positions a step."""
    uses_per_position: float = Field(default=6.0, gt=0, le=100)
    """The trainer waits for games rather than sample a position more often than this, on average."""
    min_positions: int = Field(default=2000, ge=1)
    """Positions needed before the first step."""
    window_start: int = Field(default=6000, ge=1)
    """The window holds this many positions, plus `window_growth` of all, up to `window_max`."""
    window_growth: Share = 0.5
    """See `window_start`."""
    window_max: int = Field(default=1_000_000, ge=100, le=100_000_000)
    """See `window_start`."""
    held_out_share: float = Field(default=0.02, ge=0, le=0.5)
    """Share of games, each with its branches, that only measure the loss."""
    generation_steps: int = Field(default=40, ge=1)
    """The fewest steps between nets."""
    generation_growth: Share = 0.02
    """Steps between nets, as a share of all steps so far, when that is more (up to 20 times the fewest)."""
    average_share: Share = 0.04
    """Published weights are a moving average over this share of all steps. 0 publishes the raw weights."""
    win_weight: Weight = 0.25
    """Weight of the paper's win/loss error."""
    lead_weight: Weight = 0.8
    """Weight of alpha's error against the searched lead. Each position's error is scaled by its beta."""
    spread_weight: Weight = 0.15
    """Weight of the final score's likelihood, which trains beta."""
    ownership_weight: Weight = 4.0
    """Weight of the ownership error (`pooled` head only)."""
    soft_policy_weight: Weight = 4.0
    """Weight of a second, flattened policy target, for a head that only training uses."""
    reply_weight: Weight = 0.3
    """Weight of predicting the opponent's next move, likewise."""
    lead_bootstrap: Weight = 1.5
    """How far alpha's target trusts searches over the final score, for each unit of their beta. 0: never."""
    bootstrap_ramp_positions: int = Field(default=1_000_000, ge=0)
    """`lead_bootstrap` rises from 0 over this many positions, as young searches mislead. 0: no ramp."""
    device: Literal["auto", "cpu", "cuda"] = "auto"
    """Where the trainer computes."""


class GatingConfig(Section):
    """The match that a new net may have to win."""

    enabled: bool = False
    """Promote a net only when it passes an SPRT against the best one."""
    elo: float = Field(default=35.0, gt=0, le=1000)
    """The SPRT tests 0 Elo against this."""
    error_rate: float = Field(default=0.05, gt=0, lt=0.5)
    """Both error rates of the SPRT."""
    min_games: int = Field(default=100, ge=2, multiple_of=2)
    """No net is promoted on fewer games."""
    max_games: int = Field(default=400, ge=2, le=10_000, multiple_of=2)
    """An undecided match ends here."""


class EvaluationConfig(Section):
    """How a run measures its nets."""

    panel: str = "auto"
    """A folder or a shipped panel's id; `own` forms one from early nets; `auto` takes any that is shipped."""
    own_panel_size: int = Field(default=5, ge=2, le=15)
    """Nets in a panel that the run forms itself."""
    compute_share: float = Field(default=0.03, ge=0, le=0.9)
    """Cap on the evaluator's share of all playouts. 0 turns evaluation off."""
    games: int = Field(default=8, ge=2, le=10_000, multiple_of=2)
    """Games against each member of the panel."""
    curve_nets: int = Field(default=10, ge=1, le=1000)
    """A run that reaches its budget scores this many trained nets, evenly spread, beyond that cap."""
    ladder_games: int = Field(default=100, ge=0, le=10_000, multiple_of=2)
    """Once the panel is outgrown, games against each of two recent nets. 0 plays only the last one rated."""
    visits: Visits = 16
    """Visits a move in gating and in a panel that the run forms. A given panel brings its own."""
    komi: Komi | None = None
    """Komi of those matches. Unset, each opening gets an evened komi."""
    opening_moves: int = Field(default=3, ge=0, le=100)
    """Random moves that open each pair of those games."""
    white_only: bool = False
    """Score a net on its games as White alone, in a panel that the run forms."""


class InferenceConfig(Section):
    """How one inference server runs the net."""

    backend: BackendName = "auto"
    """`auto` takes `cuda`, else `int8`, which in our own kernels has 16 bits. `constant` has no net."""
    threads: int = Field(default=0, ge=0, le=256)
    """Batches evaluated at once, each on one thread. 0 takes one for each core."""
    max_batch: int = Field(default=256, ge=1, le=65_536)
    """A batch leaves when it holds this many positions."""
    max_wait_ms: float = Field(default=0.0, ge=0, le=1000)
    """The longest that a free thread waits for a fuller batch."""


class WorkerConfig(Section):
    """What one worker holds at once."""

    games: int = Field(default=2048, ge=1, le=65_536)
    """Games that one worker plays at once."""
    batches: int = Field(default=4, ge=1, le=64)
    """Messages of leaves that one worker keeps in flight. The games are split among them."""
    tree_mb: int = Field(default=0, ge=0, le=2**20)
    """Memory for search trees; deeper ones mean fewer games. 0: 30% of a container's limit, up to 1 GB."""
    cache_mb: int = Field(default=32, ge=0, le=65_536)
    """Size of the evaluation cache. 0 turns it off."""


class ServiceConfig(Section):
    """What every service's process has."""

    host: str = "127.0.0.1"
    """Address of the metrics and health endpoints. Under `sai train` it is always loopback."""
    port: int = Field(default=0, ge=0, le=65_535)
    """Their port; `sai train` counts up from it. 0 takes free ones, which `sai status --json` lists."""
    trainer_threads: int = Field(default=0, ge=0, le=256)
    """Threads of a training step. 0 takes 40% of the cores, and at least one."""
    tensorboard: bool = False
    """Write TensorBoard events under the run directory. It needs the `tensorboard` extra."""
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    """The least severe log line that is written."""


class BusConfig(Section):
    """How a run uses Redis."""

    namespace: str = Field(default="sai", pattern=r"^[A-Za-z0-9_-]{1,64}$")
    """Prefix of every Redis key and MQTT topic."""
    reclaim_seconds: float = Field(default=20.0, ge=1, le=3600)
    """Work is taken from a consumer that has been silent for this long, and at least 3 seconds."""
    max_waiting_games: int = Field(default=2000, ge=1)
    """No self-play job is issued while this many games wait to be read."""


class RetentionConfig(Section):
    """What the trainer may delete to save disk."""

    games: Limit | None = None
    """Keep this many of the newest games, and always the window's and 10,000. Unset keeps all."""
    nets: Annotated[int, Field(ge=2, lt=2**53)] | None = None
    """Keep this many of the newest nets, the best, and a thin series for the curve. Unset keeps all."""


class Config(Section):
    """All the settings of a run."""

    board: int = Field(default=7, ge=MIN_BOARD, le=MAX_BOARD)
    """Side of the board."""
    seed: int = Field(default=0, ge=0, lt=2**32)
    """Seeds the first net and the draws of jobs. Timing still makes two runs differ."""
    budget: BudgetConfig = BudgetConfig()
    net: NetConfig = NetConfig()
    search: SearchConfig = SearchConfig()
    selfplay: SelfPlayConfig = SelfPlayConfig()
    branching: BranchConfig = BranchConfig()
    training: TrainingConfig = TrainingConfig()
    gating: GatingConfig = GatingConfig()
    evaluation: EvaluationConfig = EvaluationConfig()
    inference: InferenceConfig = InferenceConfig()
    worker: WorkerConfig = WorkerConfig()
    service: ServiceConfig = ServiceConfig()
    bus: BusConfig = BusConfig()
    retention: RetentionConfig = RetentionConfig()

    @property
    def points(self) -> int:
        return self.board * self.board

    @property
    def move_cap(self) -> int:
        return move_cap(self.board, self.selfplay.move_cap_per_point)

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        if not self.net.knows_komi and self.selfplay.komi is None:
            raise ValueError("net.head = single knows one komi only: set selfplay.komi")
        if not self.net.knows_komi and self.branching.rule != "off":
            raise ValueError("net.head = single cannot even a branch's komi: set branching.rule = off")
        if self.gating.min_games > self.gating.max_games:
            raise ValueError("gating.min_games is above gating.max_games")
        if self.training.min_positions > min(self.training.window_start, self.training.window_max):
            raise ValueError("training.min_positions is above training.window_start or training.window_max")
        if self.search.visits < 2:
            raise ValueError("search.visits must be at least 2 to give the policy a target")
        return self


PROCESS_SECTIONS = ("inference", "worker", "service", "bus", "retention")
"""Sections that may differ from one process of a run to the next."""


def checked_board(size: int) -> int:
    if not MIN_BOARD <= size <= MAX_BOARD:
        raise SaiError(f"the board size must be from {MIN_BOARD} to {MAX_BOARD}, not {size}")
    return size


def knows_komi(head: Head) -> bool:
    """Whether the net gives a sigmoid. A single head gives one win rate, for the komi that it trained at."""
    return head != "single"


def has_history(planes: Planes) -> bool:
    """The other kinds are packed alike, as the tactical planes."""
    return planes in ("history17", "history18")


def move_cap(board: int, moves_per_point: float) -> int:
    """Tiny boards get a floor: there, best play captures and refills the board."""
    return max(20, round(moves_per_point * board * board))
