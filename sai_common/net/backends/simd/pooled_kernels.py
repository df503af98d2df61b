"""The tower with the 1x1 convolutions of the pooled head, in float, so a position never leaves the cache."""

from typing import NamedTuple

from llvmlite import ir

from sai_common.arrays import Array
from sai_common.jit import kernel
from sai_common.net.backends.simd.emitter import FLOATS, LANES, WORD, WORDS, Emitter, Memory, Value, emitted
from sai_common.net.backends.simd.int8_kernels import Tower, run_position
from sai_common.net.backends.simd.layout import TILE_POINTS, Tiles
from sai_common.net.backends.simd.sums import FLOAT, INDEX, Sums

VALUE_CHANNELS = 2 * LANES
HEAD_LANES = VALUE_CHANNELS + LANES
_FIRST_TWO_LANES = ir.VectorType(WORD, 2)([0, 1])


class Head(NamedTuple):
    """Its lanes are the value features, then the policy logit and the ownership logit, then zeros."""

    weights: Array  # float32 [channel, lane]
    bias: Array  # float32 [lane]


def _pool(emit: Emitter, features: Value, pools: Memory, lane: int) -> None:
    builder, peaks = emit.builder, pools.load(FLOATS, 1, lane)
    pools.store(builder.fadd(features, pools.load(FLOATS, 0, lane)), 0, lane)
    pools.store(builder.select(builder.fcmp_unordered(">", features, peaks), features, peaks), 1, lane)


@emitted
def _run_head_tile(
    emit: Emitter,
    stream: Memory,
    weights: Memory,
    bias: Memory,
    points: Memory,
    pools: Memory,
    by_point: Memory,
) -> None:
    builder, sums = emit.builder, Sums(emit, FLOAT, TILE_POINTS, HEAD_LANES // LANES)
    places = [points.load(INDEX, place) for place in range(TILE_POINTS)]
    with emit.loop(0, weights.length(0)) as channel:
        sums.add([stream.load(WORD, point, channel) for point in places], weights.address(WORDS, channel, 0))
    for place, lane, total in sums:
        with builder.if_then(
            builder.icmp_signed("<", places[place], by_point.length(0))
        ):  # not the spare point
            values = builder.fadd(total, bias.load(FLOATS, lane))
            if lane < VALUE_CHANNELS:
                _pool(emit, emit.clamp(values, ">", 0.0), pools, lane)
            else:
                by_point.store(builder.shuffle_vector(values, values, _FIRST_TWO_LANES), places[place], 0)


@kernel
def _pool_position(stream: Array, head: Head, tiles: Tiles, pools: Array, by_point: Array) -> None:
    for tile in range(len(tiles.points)):
        _run_head_tile((stream, head.weights, head.bias, tiles.points[tile], pools, by_point))


@kernel
def pool_streams(streams: Array, head: Head, tiles: Tiles, pools: Array, by_point: Array) -> None:
    """As `run_pooled`, from the towers' outputs: float32 [point of each position, and a spare, channel]."""
    for position in range(len(pools)):
        _pool_position(
            streams[position * by_point.shape[1] :], head, tiles, pools[position], by_point[position]
        )


@kernel
def run_pooled(
    planes: Array, tower: Tower, head: Head, levels: Array, stream: Array, pools: Array, by_point: Array
) -> None:
    """Fill float32 `pools` [position, sum or peak, feature] and `by_point` [position, point, logit].

    `pools` must start at 0. The rest is as for `run_position`, but `planes` has many positions.
    """
    for position in range(len(planes)):
        run_position(planes[position], tower, levels, stream)
        _pool_position(stream, head, tower.tiles, pools[position], by_point[position])
