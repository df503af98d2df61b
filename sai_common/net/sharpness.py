"""From a net's beta, which is that of careless self-play, to the beta of the engine's own games."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from sai_common.base.arrays import Array
from sai_common.base.errors import SaiError
from sai_common.net.file import FINISHED_BETA, Net

ROUGH = "this net's win rates are rough: too few of its games have been played to calibrate them"
_PREFIX = "sharpness_"

_Scale = Annotated[float, Field(gt=0, le=100, strict=True)]


class Sharpness(BaseModel):
    """It is fitted to a net's games, and kept in its notes. The defaults leave beta as it is."""

    model_config = ConfigDict(frozen=True)

    factor: _Scale = 1.0
    power: float = Field(default=1.0, gt=0, le=1, strict=True)
    band_logit: _Scale = 1.55
    """Half of all margins end within this over beta of the lead.

    The curve's own quartiles, at 1.1, usually hold too few: whoever is behind gambles.
    """

    @classmethod
    def of(cls, net: Net) -> "Sharpness":
        noted = {name: net.notes[_PREFIX + name] for name in cls.model_fields if _PREFIX + name in net.notes}
        try:
            return cls.model_validate(noted)
        except ValidationError as error:
            first = error.errors()[0]
            raise SaiError(f"the net's {_PREFIX}{first['loc'][0]} is senseless: {first['msg']}") from error

    @property
    def is_rough(self) -> bool:
        return "factor" not in self.model_fields_set

    def as_notes(self) -> dict[str, float]:
        return {_PREFIX + name: value for name, value in self}

    def noted_on(self, net: Net) -> Net:
        return replace(net, notes=net.notes | self.as_notes())

    def applied_to(self, beta: Array | float) -> Array:
        """A low factor or power must not leave a finished game in doubt."""
        return np.asarray(
            np.maximum(self.factor * beta**self.power, beta * np.minimum(1, beta / FINISHED_BETA))
        )
