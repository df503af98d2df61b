"""The streams, the messages that each carries, and their encoding."""

from dataclasses import dataclass
from typing import Annotated, Generic, TypeVar

import msgpack
from pydantic import Field, ValidationError

from sai_common.base.errors import SaiError
from sai_common.config.loading import describe_invalid
from sai_common.games.data import Count, Data, Name, NetHash
from sai_common.games.forecast import FORECASTS_A_GAME, Forecast
from sai_common.games.game import Game
from sai_common.games.job import Job

SCHEMA_VERSION = 1
MAX_MESSAGE_BYTES = 16 * 2**20
FIELD = b"m"

Message = TypeVar("Message", bound=Data)


class BadMessageError(SaiError):
    """The message can never be handled. `kind` labels the count of dead letters."""

    def __init__(self, kind: str, reason: str) -> None:
        super().__init__(reason)
        self.kind = kind


class NetAnnouncement(Data):
    """Names a net whose bytes are in Redis."""

    net: NetHash
    generation: Count


class MatchRequest(Data):
    """Match games that the evaluator wants played."""

    jobs: list[Job] = Field(max_length=10_000)


_Forecasts = Annotated[tuple[Forecast, ...], Field(max_length=FORECASTS_A_GAME)]


class MatchResult(Data):
    """The result of one game of a match."""

    match: Name
    index: Count
    black_margin: float
    """With komi."""
    playouts: Count
    black_forecasts: _Forecasts = ()
    white_forecasts: _Forecasts = ()


class LeafRequest(Data):
    """A worker's positions, for an inference server."""

    asker: Name
    """Names the stream of the reply."""
    id: Count
    nets: list[Name] = Field(min_length=1)
    words: list[bytes]
    """For each net, its finished planes as uint16 [leaf, word, point]."""


class LeafReply(Data):
    """The nets' answers to one LeafRequest."""

    id: Count
    logits: list[bytes]
    """For each net, as in `Answers`; none at all if a net is no longer to be had."""
    sigmoids: list[bytes]
    best: NetAnnouncement | None


@dataclass(frozen=True)
class Stream(Generic[Message]):
    """A Redis stream, with the message that it carries and the groups that read it."""

    name: str
    message: type[Message]
    groups: tuple[str, ...]
    max_length: int | None = None
    """Past this, the oldest entries go. Streams without it are bounded by the scheduler's back-pressure."""
    max_deliveries: int | None = None


JOBS = Stream("jobs", Job, ("worker",), max_deliveries=10)
GAMES = Stream("games", Game, ("trainer", "branch_selector"))
BRANCHES = Stream("branches", Job, ("scheduler",), max_length=256)
NETS = Stream("nets", NetAnnouncement, ("scheduler", "evaluator"), max_length=256)
MATCH_REQUESTS = Stream("match_requests", MatchRequest, ("scheduler",), max_length=256)
RESULTS = Stream("results", MatchResult, ("evaluator", "scheduler"), max_length=50_000)
LEAVES = Stream("leaves", LeafRequest, ("inference",), max_length=10_000)
DURABLE_STREAMS = (JOBS, GAMES, BRANCHES, NETS, MATCH_REQUESTS, RESULTS)
DEAD_LETTERS = "dead_letters"


def reply_stream(asker: str) -> Stream[LeafReply]:
    return Stream(f"replies:{asker}", LeafReply, (), max_length=4)


def encode(message: Data) -> bytes:
    return bytes(msgpack.packb({"v": SCHEMA_VERSION, **message.model_dump()}))


def decode(data: bytes, message: type[Message]) -> Message:
    if len(data) > MAX_MESSAGE_BYTES:
        raise BadMessageError("oversized", f"{len(data)} bytes is above the limit of {MAX_MESSAGE_BYTES}")
    try:
        fields = msgpack.unpackb(data)
    except (ValueError, msgpack.UnpackException) as error:
        raise BadMessageError("garbage", "not msgpack") from error
    if not isinstance(fields, dict) or "v" not in fields:
        raise BadMessageError("garbage", "not a map with a schema version")
    if (version := fields.pop("v")) != SCHEMA_VERSION:
        raise BadMessageError("version", f"schema version {version!r:.20}, not {SCHEMA_VERSION}")
    try:
        return message.model_validate(fields)
    except ValidationError as error:
        raise BadMessageError("invalid", describe_invalid(error)[:300]) from error
