"""From requests to batches, and from the nets' answers back to each request."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sai_common.base.arrays import Array
from sai_common.bus.messages import BadMessageError, LeafRequest
from sai_common.net.backends.backend import Backend
from sai_common.net.inputs import word_count
from sai_common.net.outputs import Answers


class Part(NamedTuple):
    """One request's leaves for one net."""

    backend: Backend
    words: Array


def parts_of(request: LeafRequest, backends: Sequence[Backend]) -> list[Part]:
    try:
        return [
            Part(backend, _words(data, backend))
            for data, backend in zip(request.words, backends, strict=True)
        ]
    except ValueError:
        raise BadMessageError("board", "the leaves do not fit the board") from None


def _words(data: bytes, backend: Backend) -> Array:
    if not data:
        raise ValueError("no leaves")
    return np.frombuffer(data, "<u2").reshape(
        -1, word_count(backend.architecture.planes), backend.architecture.points
    )


def _batches(parts: Sequence[Part], max_batch: int) -> Iterator[list[int]]:
    """The places of parts that go together. A part is never split, so one above `max_batch` goes alone."""
    for backend in dict.fromkeys(part.backend for part in parts):
        batch, leaves = list[int](), 0
        for place, part in enumerate(parts):
            if part.backend is backend:
                if batch and leaves + len(part.words) > max_batch:
                    yield batch
                    batch, leaves = [], 0
                batch.append(place)
                leaves += len(part.words)
        yield batch


def answer_parts(
    parts: Sequence[Part], max_batch: int, answer: Callable[[Backend, list[Array]], Answers]
) -> list[Answers]:
    """In the order of `parts`."""
    found = {}
    for batch in _batches(parts, max_batch):
        answers, start = answer(parts[batch[0]].backend, [parts[place].words for place in batch]), 0
        for place in batch:
            rows = slice(start, start := start + len(parts[place].words))
            found[place] = Answers(answers.logits[rows], answers.sigmoids[rows])
    return [found[place] for place in range(len(parts))]
