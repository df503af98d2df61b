"""The threads' work: gather requests, wait for a turn at the net, answer, and reply."""

import contextlib
import math
import queue
import threading
import time

from sai_common.base.arrays import Array
from sai_common.base.cores import core_numbers, pin_thread
from sai_common.bus.connection import BLOCK_MS
from sai_common.bus.inbox import Delivery
from sai_common.bus.messages import BadMessageError, LeafReply, LeafRequest
from sai_common.bus.meter import Meter
from sai_common.bus.service import Service
from sai_common.games.job import BEST
from sai_common.net.backends.backend import Backend
from sai_common.net.inputs import word_count
from sai_common.net.outputs import Answers
from sai_services.inference.batches import answer_parts, parts_of
from sai_services.inference.link import Link
from sai_services.inference.nets import LoadedNets

Requests = list[Delivery[LeafRequest]]


class Desk:
    """So many batches are at the net at once, however many threads serve."""

    def __init__(self, service: Service, nets: LoadedNets, turns: int) -> None:
        self._service, self._nets, self._settings = service, nets, service.config.inference
        self._turns, cores = queue.SimpleQueue[int | None](), core_numbers()
        for turn in range(turns):
            self._turns.put(cores[turn] if len(cores) == turns > 1 else None)
        self._leaf_bytes = 2 * word_count(service.config.net.planes) * service.config.points
        self._request_leaves = float(self._settings.max_batch)
        self._batch_sizes = service.metrics.histogram("batch_size", "Positions in a batch", 1, 8192)
        self._batch_seconds = service.metrics.histogram("batch_seconds", "Time that a batch takes", 2**-12, 8)
        self.evaluations, self._net_s, self._net_cpu_s = 0, 0.0, 0.0
        self._loads = Meter(lambda: self._net_s / turns), Meter(lambda: time.process_time() - self._net_cpu_s)
        self.is_closing = False
        self.last_request_s = -math.inf

    def load(self) -> float:
        """The busy share of its turns, or of the one core that Python's own work has, whichever is higher."""
        return max(meter.per_second() for meter in self._loads)

    def serve(self, link: Link, gathering: threading.Lock) -> None:
        """Until it closes. The threads of one Redis share a lock, so that they do not split a batch."""
        with contextlib.closing(link):
            while not self.is_closing:
                with contextlib.ExitStack() as turn:
                    with gathering:
                        if self.is_closing or not (requests := link.read(self._room([]), BLOCK_MS)):
                            continue
                        self._request_leaves = max(self._leaves(requests) / len(requests), 1)
                        self.last_request_s, must_wait = time.monotonic(), self._turns.empty()
                        turn.callback(self._turns.put, core := self._turns.get())
                        if must_wait or self._settings.max_wait_ms:
                            self._top_up(link, requests)
                    if core is not None:
                        pin_thread(core)
                    replies = self._replies(link, requests)
                if replies:
                    link.reply(replies)

    def _leaves(self, requests: Requests) -> float:
        return sum(len(data) for _, request in requests for data in request.words) / self._leaf_bytes

    def _room(self, requests: Requests) -> int:
        """In requests. Taking no more than a batch leaves the rest to other threads and servers."""
        return max(
            int((self._settings.max_batch - self._leaves(requests)) / self._request_leaves),
            0 if requests else 1,
        )

    def _top_up(self, link: Link, requests: Requests) -> None:
        """It sleeps, as Redis ends a blocking read only at its next tick, up to 0.1 s late."""
        if self._room(requests):
            time.sleep(max(0, self.last_request_s + self._settings.max_wait_ms / 1000 - time.monotonic()))
            requests += link.read(self._room(requests), 0)

    def _replies(self, link: Link, requests: Requests) -> list[tuple[Delivery[LeafRequest], LeafReply]]:
        assert self._nets.best
        (announcement, best), asked = self._nets.best, []
        for delivery in requests:
            backends = [
                best if name == BEST else self._nets.get_from_thread(name) for name in delivery.message.nets
            ]
            try:
                asked.append(
                    (
                        delivery,
                        parts_of(delivery.message, list(filter(None, backends))) if all(backends) else [],
                    )
                )
            except BadMessageError as error:
                link.reject(delivery.entry, error)
        try:
            answers = answer_parts(
                [part for _, parts in asked for part in parts], self._settings.max_batch, self._answer
            )
        except MemoryError as error:
            self._service.alert("out of memory; the workers will ask again", reason=str(error))
            return []
        replies = []
        for delivery, parts in asked:
            own, answers = answers[: len(parts)], answers[len(parts) :]
            logits, sigmoids = [one.logits.tobytes() for one in own], [one.sigmoids.tobytes() for one in own]
            replies.append(
                (
                    delivery,
                    LeafReply(id=delivery.message.id, logits=logits, sigmoids=sigmoids, best=announcement),
                )
            )
        return replies

    def _answer(self, backend: Backend, words: list[Array]) -> Answers:
        start_s, start_cpu_s, answers = time.monotonic(), time.thread_time(), backend.answer(words)
        seconds, cpu_s, count = (
            time.monotonic() - start_s,
            time.thread_time() - start_cpu_s,
            len(answers.logits),
        )
        self._batch_seconds.observe(seconds)
        self._batch_sizes.observe(count)
        self.evaluations += count
        self._net_s += seconds
        self._net_cpu_s += cpu_s
        return answers
