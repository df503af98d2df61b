"""What every back end does."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from sai_common.base.arrays import Array
from sai_common.net.file import Architecture
from sai_common.net.inputs import finished_words, new_words
from sai_common.net.outputs import BETA, Answers, new_outputs

Say = Callable[[str], None]


class Backend(ABC):
    """One way to evaluate one net on one board. Calls may overlap."""

    name: str
    architecture: Architecture

    @abstractmethod
    def evaluate_words(self, words: Array) -> Array:
        """uint16 [position, word, point] to the outputs [position, column] of `net/outputs.py`."""

    @abstractmethod
    def _mover_ownership(self, words: Array) -> Array: ...

    def evaluate(self, packed: Array) -> Array:
        """The same from uint16 [position, points + 1]."""
        return self.evaluate_words(finished_words(packed, self.architecture))

    def mover_ownership(self, packed: Array) -> Array | None:
        """[position, point], from -1 to 1; None if the net has no ownership head."""
        has_head = self.architecture.head == "pooled"
        return self._mover_ownership(finished_words(packed, self.architecture)) if has_head else None

    def answer(self, parts: Sequence[Array]) -> Answers:
        """For a server: the words of several requests, as one batch. It may raise MemoryError."""
        return Answers.of(self.evaluate_words(np.concatenate(parts)))


class ConstantBackend(Backend):
    """No net at all, to measure everything else. It makes the copies that the host of a GPU makes."""

    def __init__(self, architecture: Architecture) -> None:
        self.name, self.architecture, self._of_thread = "constant", architecture, threading.local()

    def evaluate_words(self, words: Array) -> Array:
        outputs = new_outputs(len(words), self.architecture.points)
        outputs[:, BETA] = self.architecture.beta_scale
        return outputs

    def _mover_ownership(self, words: Array) -> Array:
        return np.zeros((len(words), self.architecture.points), np.float32)

    def answer(self, parts: Sequence[Array]) -> Answers:
        count, own = sum(map(len, parts)), self._of_thread
        if count > len(getattr(own, "words", ())):
            own.words = new_words(2 * count, self.architecture)
            own.answers = Answers.of(self.evaluate_words(own.words))
        np.concatenate(parts, out=own.words[:count])
        return Answers(*(column[:count].copy() for column in own.answers))
