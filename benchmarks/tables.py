"""Results as Markdown tables, with 95% intervals."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from sai_common.strength.match import Z_95, Score


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()


def mean(values: ArrayLike, form: str = ".1f") -> str:
    """Of independent values, with half its interval."""
    numbers = np.asarray(values, float)
    half = Z_95 * numbers.std(ddof=1) / np.sqrt(len(numbers)) if len(numbers) > 1 else np.inf
    return f"{numbers.mean():{form}} ± {half:{form.removeprefix('+')}}"


def score(margins: Iterable[float]) -> str:
    result = Score.of(list(margins))
    return f"{result.share:.1%} ({result.low:.1%} to {result.high:.1%})"
