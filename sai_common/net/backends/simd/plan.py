"""How one net on one board is cut up for the kernels."""

from dataclasses import dataclass

from sai_common.net.backends.simd import layout
from sai_common.net.backends.simd.library import Library
from sai_common.net.file import Architecture
from sai_common.net.tower import PLANES, Convolution, Declined, Layer, Pooling

# In products of one channel, for each place of a spectrum:
_TRANSFORM_COST = 2.5  # for each point of a tile's side
_WEIGHT_READING_COST = 3  # for each channel, once a batch, since a net's spectra outgrow a core's cache


@dataclass(frozen=True)
class Plan:
    """A net with its kernels and its size of tile. Making one raises Declined for an unknown layer."""

    architecture: Architecture
    library: Library
    tile_side: int

    def __post_init__(self) -> None:
        for layer in self.architecture.tower():
            if not isinstance(layer, Convolution | Pooling):
                raise Declined.layer(layer)

    @classmethod
    def cheapest(cls, architecture: Architecture, library: Library, sides: range, positions: int) -> "Plan":
        return min(
            (cls(architecture, library, side) for side in sides), key=lambda plan: plan.cost(positions)
        )

    def cost(self, positions: int) -> float:
        """Of a batch. Larger tiles need fewer products, but more weights and longer transforms."""
        side, channels = self.tile_side, self.architecture.channels
        tiles = positions * (-(-self.architecture.board // side)) ** 2
        return (side + 2) ** 2 * (
            tiles * (channels + _TRANSFORM_COST * side) + _WEIGHT_READING_COST * channels
        )

    def width(self, value: str) -> int:
        """A value's channels, with those that fill it up."""
        channels = self.architecture.width(value)
        return (
            layout.whole_groups(channels)
            if value == PLANES
            else layout.whole_panels(channels, self.library.processor)
        )

    @property
    def widest(self) -> int:
        return max(
            self.width(value) for layer in self.architecture.tower() for value in (layer.source, layer.target)
        )

    def panel_groups(self, value: str) -> int:
        return layout.panel_groups(self.width(value), self.library.processor)

    def grid(self, positions: int) -> layout.Grid:
        return layout.new_grid(self.architecture.board, self.tile_side, positions)

    def weight_shape(self, layer: Layer) -> tuple[int, ...]:
        """Filled up, as [out, part of the inputs, in, ...]."""
        outputs, _, *taps = layer.weight_shape(0, self.width(layer.target))
        return outputs, layer.input_parts, self.width(layer.source), *taps
