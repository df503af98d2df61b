"""Whose view a value takes. Each function serves Python and kernels alike."""

from sai_common.compiling.jit import shared
from sai_common.go.state import BLACK, WHITE


@shared
def opponent(colour: int) -> int:
    return BLACK + WHITE - colour


@shared
def black_sign(colour: int) -> int:
    """Multiplies a lead in Black's view into `colour`'s view, and back."""
    return 1 if colour == BLACK else -1


@shared
def value_for(colour: int, black_value: float) -> float:
    """Turns a win rate, or any value from 0 to 1, from Black's view into `colour`'s, and back."""
    return black_value if colour == BLACK else 1.0 - black_value


def colour_at(ply: int) -> int:
    """Who moves after so many moves in turn from Black, or the first side's colour in a match's games."""
    return WHITE if ply % 2 else BLACK
