"""From a net's beta, which is that of careless self-play, to the beta of the engine's own games."""

from typing import NamedTuple

from sai_common.base.errors import SaiError
from sai_common.net.file import Net

_FACTOR, _POWER = "sharpness_factor", "sharpness_power"
MOST_FACTOR = 100.0


class Sharpness(NamedTuple):
    """`benchmarks.claims.honesty` fits it to a net. The defaults serve a net that was not measured."""

    factor: float = 2.0
    power: float = 1.0

    @classmethod
    def of(cls, net: Net) -> "Sharpness":
        factor, power = net.notes.get(_FACTOR, cls().factor), net.notes.get(_POWER, cls().power)
        if (
            isinstance(factor, int | float)
            and isinstance(power, int | float)
            and 0 < factor <= MOST_FACTOR
            and 0 < power <= 1
        ):
            return cls(factor, power)
        raise SaiError(f"the net's {_FACTOR} must be from 0 to {MOST_FACTOR:g}, and its {_POWER} from 0 to 1")

    def as_notes(self) -> dict[str, float]:
        return {_FACTOR: self.factor, _POWER: self.power}

    def applied_to(self, beta: float) -> float:
        """Never below `beta`, or a power under 1 would leave a finished game in doubt."""
        return max(beta, float(self.factor * beta**self.power))
