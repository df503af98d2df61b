"""The loop of `sai analysis`: lines in, a slice of search at a time, replies out."""

import heapq
import itertools
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, BinaryIO

from sai_common import __version__
from sai_common.base.errors import SaiError
from sai_common.base.lines import LineReader
from sai_common.engine.loaded_net import Nets
from sai_services.analysis.queries import Query, QueryError, parse_query
from sai_services.analysis.task import Task

MAX_LINE_BYTES = 2**20
MAX_WAITING_BYTES = 32 * 2**20
"""Of queries as they were sent. Past it, input is left unread until some are answered."""
_BYTES_A_TURN = 1000
_MOST_TREES = 3
_SLICE_S = 0.02
_ENDLESS_VISITS = 100_000


@dataclass(order=True)
class _Entry:
    """A turn that awaits its final reply."""

    rank: tuple[int, int]
    """Minus the priority, and the order of arrival."""
    query: Query = field(compare=False)
    turn: int = field(compare=False)
    size_bytes: int = field(compare=False)
    task: Task | None = field(default=None, compare=False)

    @property
    def is_endless(self) -> bool:
        return self.query.settings.visits >= _ENDLESS_VISITS and self.query.settings.max_time is None


class AnalysisServer:
    """Shares one engine among the open queries, by priority."""

    def __init__(self, nets: Nets, defaults: Mapping[str, Any], source: BinaryIO, sink: BinaryIO) -> None:
        self._nets, self._defaults, self._sink = nets, defaults, sink
        self._lines = LineReader(source, MAX_LINE_BYTES, most_lines=16)
        self._bounded: list[_Entry] = []
        self._endless: list[_Entry] = []
        """Heaps of the turns that have no final reply yet."""
        self._started: list[_Entry] = []
        self._waiting_bytes, self._arrivals, self._slices = 0, itertools.count(), itertools.count()

    def serve(self, finishes_queries: bool = True) -> None:
        """Open queries outlast the input. If their client has gone, the next reply ends the process."""
        is_open = True
        while is_open or (finishes_queries and (self._bounded or self._endless)):
            is_idle = not (self._bounded or self._endless)
            if is_open and (is_idle or (self._lines.has_line() and self._waiting_bytes < MAX_WAITING_BYTES)):
                is_open = self._take_line(self._lines.read())
            else:
                self._work()

    def _send(self, reply: Mapping[str, Any]) -> None:
        self._sink.write(json.dumps(reply, separators=(",", ":")).encode() + b"\n")
        self._sink.flush()

    def _take_line(self, line: bytes) -> bool:
        """Returns False at the end of the input."""
        fields: Any = None
        try:
            if len(line) > MAX_LINE_BYTES:
                raise SaiError(f"the line is longer than {MAX_LINE_BYTES} bytes")
            if line.strip():
                self._take(fields := _parse_line(line), len(line))
        except SaiError as error:
            reply = {"error": str(error)} | ({"field": error.field} if isinstance(error, QueryError) else {})
            self._send(reply | ({"id": fields["id"]} if fields else {}))
        return bool(line)

    def _take(self, fields: dict[str, Any], size_bytes: int) -> None:
        if "action" in fields:
            return self._act(fields)
        query = parse_query(fields, self._defaults)
        try:
            self._nets.on_board(query.end.size)
        except SaiError as error:
            raise QueryError("boardXSize", str(error)) from error
        for name, warning in query.warnings:
            self._send({"warning": warning, "field": name, "id": query.request.id})
        for turn, priority in query.turns:
            share = _BYTES_A_TURN + size_bytes // len(query.turns)
            entry = _Entry((-priority, next(self._arrivals)), query, turn, share)
            heapq.heappush(self._endless if entry.is_endless else self._bounded, entry)
            self._waiting_bytes += share
        return None

    def _act(self, fields: dict[str, Any]) -> None:
        action, turns = fields["action"], fields.get("turnNumbers")
        if action == "query_version":
            self._send(fields | {"version": __version__, "git_hash": "<omitted>"})
        elif action == "query_models":
            net = self._nets.net()
            self._send(
                fields
                | {
                    "models": [
                        {"name": f"sai-{net.hash}", "internalName": net.hash, "usesHumanSLProfile": False}
                    ]
                }
            )
        elif action == "clear_cache":
            self._nets.clear_caches()
            self._send(fields)
        elif action not in ("terminate", "terminate_all"):
            raise QueryError(
                "action", "choose terminate, terminate_all, clear_cache, query_version or query_models"
            )
        elif action == "terminate" and not isinstance(fields.get("terminateId"), str):
            raise QueryError("terminateId", "give the id of the queries to stop")
        elif not isinstance(turns, list | None):
            raise QueryError("turnNumbers", "give a list of turns")
        else:
            self._send(fields)
            entries = [item for item in self._bounded + self._endless if turns is None or item.turn in turns]
            self._terminate(
                [
                    item
                    for item in entries
                    if action == "terminate_all" or item.query.request.id == fields["terminateId"]
                ]
            )

    def _terminate(self, entries: list[_Entry]) -> None:
        if not entries:
            return
        ranks = {entry.rank for entry in entries}
        for heap in (self._bounded, self._endless):
            heap[:] = sorted(entry for entry in heap if entry.rank not in ranks)
        for entry in sorted(entries):
            self._finish(entry)

    def _reply(self, entry: _Entry, is_during_search: bool) -> None:
        reply = {"id": entry.query.request.id, "turnNumber": entry.turn, "isDuringSearch": is_during_search}
        self._send(reply | (entry.task.results() if entry.task else {"noResults": True}))

    def _finish(self, entry: _Entry) -> None:
        self._reply(entry, is_during_search=False)
        self._waiting_bytes -= entry.size_bytes
        if entry.task:
            self._started.remove(entry)

    def _next_heap(self) -> list[_Entry]:
        """A higher priority interrupts, but a search without an end takes only every other slice."""
        if not self._bounded or not self._endless:
            return self._bounded or self._endless
        return (
            self._bounded if self._bounded[0] < self._endless[0] or next(self._slices) % 2 else self._endless
        )

    def _work(self) -> None:
        heap = self._next_heap()
        entry = heap[0]
        if entry.task is None:
            if len(self._started) >= _MOST_TREES:  # it starts again when its turn comes
                interrupted = max(
                    item for item in self._started if item not in self._bounded[:1] + self._endless[:1]
                )
                interrupted.task = None
                self._started.remove(interrupted)
            entry.task = Task(self._nets.on_board(entry.query.end.size), entry.query, entry.turn)
            self._started.append(entry)
        if not entry.task.think(_SLICE_S):
            self._finish(heapq.heappop(heap))
        elif entry.task.take_report_turn():
            self._reply(entry, is_during_search=True)


def _parse_line(line: bytes) -> dict[str, Any]:
    try:
        fields = json.loads(line.decode("utf-8-sig"))
        json.dumps([[[[[fields]]]]])  # what is nested too deeply to be echoed or checked fails here
    except (ValueError, RecursionError) as error:
        raise SaiError(f"the line is not JSON: {error}") from error
    if not isinstance(fields, dict) or not isinstance(fields.get("id"), str):
        raise SaiError("a query must be a JSON object with a string as its id")
    return fields
