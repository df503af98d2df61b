"""Where everything lies in a run's directory."""

from pathlib import Path

STATEFUL_SERVICES = ("scheduler", "trainer", "evaluator")
"""Each has a folder of its own, which on a cluster is a volume of its own."""

# A document has one name, on disk and in Redis. It begins with the service that writes it.
RUN_DOCUMENT = "scheduler/run"
SCHEDULER_STATUS = "scheduler/status"
GATE = "scheduler/gate"
TRAINER_STATUS = "trainer/status"
HISTORY = "trainer/history"
SAMPLE_GAMES = "trainer/samples"
SOURCES = "trainer/sources"
EVALUATOR_STATUS = "evaluator/status"


class RunPaths:
    """Making one touches no file."""

    def __init__(self, root: Path) -> None:
        self.root = root
        self.lock = root / "lock"
        self.local_address = root / "local.json"
        self.pull_record = root / "pulled.jsonl"
        self.logs = root / "logs"
        self.redis = root / "redis"
        self.listening_secrets = root / "listen"

        self.scheduler, self.trainer, self.evaluator = map(self.folder, STATEFUL_SERVICES)
        self.run = self.document(RUN_DOCUMENT)
        self.start_positions = self.scheduler / "start_positions.json"
        self.best_net = self.scheduler / "best.safetensors"
        self.candidate_net = self.scheduler / "candidate.safetensors"
        self.newest_net = self.scheduler / "newest.safetensors"

        self.games = self.trainer / "games"
        self.nets = self.trainer / "nets"
        self.checkpoint = self.trainer / "checkpoint.safetensors"
        self.previous_checkpoint = self.trainer / "previous.safetensors"
        self.incoming_checkpoint = self.trainer / "incoming.safetensors"

        self.ledger = self.evaluator / "state.json"
        self.evaluator_nets = self.evaluator / "nets"
        self.panels = self.evaluator / "panels"

    def folder(self, service: str) -> Path:
        return self.root / service

    def service_lock(self, service: str) -> Path:
        return self.folder(service) / "lock"

    def owner(self, service: str) -> Path:
        """It ties the service's folder to one run."""
        return self.folder(service) / "owner.json"

    def document(self, name: str) -> Path:
        return self.root / f"{name}.json"

    def net(self, generation: int) -> Path:
        return self.nets / f"{generation:06d}.safetensors"

    def kept_nets(self) -> dict[int, Path]:
        """The trainer's, by generation, oldest first."""
        files = self.nets.glob("*.safetensors")
        return dict(sorted((int(path.stem), path) for path in files if path.stem.isdecimal()))


def has_run(directory: Path) -> bool:
    return RunPaths(directory).run.exists()
