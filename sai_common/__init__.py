"""SAI from Python. The names in `__all__` are public; every submodule may change in any release."""

import importlib
import os
from typing import TYPE_CHECKING

from sai_common.base.errors import SaiError

if TYPE_CHECKING:
    from sai_common.api import Analysis, Candidate, Engine, Evaluations, StoredGame, read_games
    from sai_common.research import encode, load_model, new_model, read_history, save_model
    from sai_common.review.review import Review

# ONNX Runtime reads this when it is first imported, and else reports to its maker.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

__version__ = "0.3.0"
__all__ = [
    "Analysis",
    "Candidate",
    "Engine",
    "Evaluations",
    "Review",
    "SaiError",
    "StoredGame",
    "__version__",
    "encode",
    "load_model",
    "new_model",
    "read_games",
    "read_history",
    "save_model",
]
_RESEARCH = ("encode", "load_model", "new_model", "read_history", "save_model")


def __getattr__(name: str) -> object:
    """Numba and ONNX Runtime take a second to load, and most services need neither at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{'research' if name in _RESEARCH else 'api'}"), name)
