"""From what a user calls a net to the net."""

from pathlib import Path

from sai_common.errors import SaiError
from sai_common.net.file import Net, read_net

SHIPPED = Path(__file__).parent / "shipped"
BEST_NET = "best.safetensors"


def open_net(name: str | Path | None) -> Net:
    """A net file, the best net of a run directory, or with `None` or `shipped` the shipped net."""
    path = SHIPPED / "7x7.safetensors" if name is None or name == "shipped" else Path(name).expanduser()
    if not path.is_dir():
        return read_net(path)
    best = path / "scheduler" / BEST_NET
    if not best.exists():
        raise SaiError(f"{path} is not a run directory, or its run has no net yet")
    return read_net(best)
