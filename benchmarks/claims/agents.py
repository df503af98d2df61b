"""The agents that the experiments compare."""

from sai_common.config.search import SearchConfig
from sai_common.search.agents import match_search

BASELINE = "lambda 0"


def agents(visits: int) -> dict[str, SearchConfig]:
    """The paper's three, and the engine's default."""
    papers = {f"lambda {share:g}": match_search(visits, share, margin_weight=0) for share in (0, 0.5, 1)}
    return papers | {"default": match_search(visits)}
