"""The sections that may differ from one process of a run to the next."""

from typing import Annotated, Literal

from pydantic import Field

from sai_common.config.values import Limit, Section

PROCESS_SECTIONS = ("inference", "worker", "service", "bus", "retention")
BackendName = Literal["auto", "int8", "float", "torch", "cuda", "constant"]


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
    """Address of the metrics, the health checks and a server's own Redis. `sai train` keeps to loopback."""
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
