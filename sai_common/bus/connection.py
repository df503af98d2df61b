"""One run's keys in one Redis: streams, nets, documents and the list of live services."""

import contextlib
import re
from collections.abc import AsyncIterator, Iterable
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.asyncio import BlockingConnectionPool, Redis
from redis.asyncio.connection import Connection, parse_url
from redis.exceptions import AuthenticationError, OutOfMemoryError, RedisError, ResponseError

from sai_common.base.errors import SaiError
from sai_common.base.files import decode_document
from sai_common.base.urls import describe_url
from sai_common.bus.messages import FIELD, Message, NetAnnouncement, Stream, decode, encode
from sai_common.bus.patience import SILENCE_S, patient
from sai_common.bus.pinning import pinning_options
from sai_common.net.file import Net, net_hash, parse_net
from sai_common.run.presence import Orders, Presence
from sai_common.run.snapshot import Snapshot
from sai_common.run.status import Kind

BLOCK_MS = 1000
"""The longest blocking read. It must stay well below the socket's time-out."""
NET_LIFETIME_S = 300
PRESENCE_LIFETIME_S = 10
FULL_ADVICE = (
    "Redis is full. It empties as the trainer and the branch selector read the waiting games, so start them; "
    "if it stays full, raise its limit (CONFIG SET maxmemory), or lower bus.max_waiting_games"
)
_LINK: dict[str, Any] = {
    "protocol": 2,
    "socket_timeout": SILENCE_S,
    "socket_connect_timeout": SILENCE_S,
    "socket_read_size": 2**18,  # a message of leaves in one call
}
_ORDERS_LIFETIME_S = 60
_CLAIM_SCRIPT = """#!lua flags=allow-oom
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1"""


def alive_key(instance: str) -> str:
    """It exists while that process has a heartbeat."""
    return f"alive:{instance}"


def is_full(error: RedisError) -> bool:
    return isinstance(error, OutOfMemoryError) or "'maxmemory'" in str(error)


class Bus:
    """A connection to one Redis, under one run's namespace."""

    def __init__(self, url: str, namespace: str) -> None:
        self.description, self.namespace = describe_url(url), namespace
        self._url = re.sub("(?i)^valkey", "redis", url)
        try:
            if "@" in url and "@" not in urlsplit(url).netloc and not url.startswith("unix:"):
                raise ValueError("the password needs percent-encoding")
            options: dict[str, Any] = _LINK | parse_url(self._url) | pinning_options(url)
            kind = patient(options.get("connection_class", Connection))
            options |= {"max_connections": 128, "connection_class": kind, "socket_timeout": None}
            pool = BlockingConnectionPool(**options)
        except ValueError:
            # The parser's own message can quote the password.
            form = "redis://[USER:PASSWORD@]HOST:PORT, rediss://... or unix://PATH, percent-encoded"
            raise SaiError(f"{self.description} is not a Redis URL; write {form}") from None
        self.redis: Any = Redis.from_pool(pool)

    def blocking_connection(self) -> Any:
        """For a thread of its own. It connects when it is used."""
        options = _LINK | redis.connection.parse_url(self._url) | pinning_options(self._url, is_blocking=True)  # type: ignore[no-untyped-call]
        return redis.ConnectionPool(**options).make_connection()

    def key(self, name: str) -> str:
        return f"{self.namespace}:{name}"

    async def check(self) -> None:
        """For commands, which fail at once where a service would wait."""
        try:
            await self.redis.ping()
        except AuthenticationError as error:
            raise SaiError(f"cannot reach Redis at {self.description}: the password is wrong") from error
        except (RedisError, OSError, TypeError) as error:
            raise SaiError(f"cannot reach Redis at {self.description}: {error}") from error

    async def recover_from(self, error: RedisError) -> None:
        """After a failover the former master still answers, so only new connections find the new one."""
        if not is_full(error):
            with contextlib.suppress(RedisError):
                await self.redis.connection_pool.disconnect(inuse_connections=False)

    async def close(self) -> None:
        await self.redis.aclose()

    def send(self, stream: Stream[Message], message: Message, pipeline: Any = None) -> Any:
        """Queue the message on `pipeline`; without one, the result must be awaited."""
        client = self.redis if pipeline is None else pipeline
        fields = {FIELD: encode(message)}
        return client.xadd(self.key(stream.name), fields, maxlen=stream.max_length, approximate=False)

    async def create_groups(self, stream: Stream[Any]) -> None:
        """All at once, and from the start: else one group could trim what another has yet to see."""
        pipeline = self.redis.pipeline()
        for group in stream.groups:
            pipeline.xgroup_create(self.key(stream.name), group, "0", mkstream=True)
        for result in await pipeline.execute(raise_on_error=False):
            if isinstance(result, ResponseError) and "BUSYGROUP" not in str(result):
                raise result

    async def offer_net(self, net: Net) -> bool:
        """Keep the net in Redis for a while. Returns whether it had to be sent."""
        key = self.key(f"net:{net.hash}")
        await self.redis.expire(key, NET_LIFETIME_S, gt=True)
        if await self.redis.strlen(key) == len(net.data):
            return False
        await self.redis.set(key, net.data, ex=NET_LIFETIME_S)
        return True

    async def fetch_net(self, name: str) -> Net | None:
        """None if it is gone. A damaged copy is deleted, so that its owner sends it again."""
        data = await self.redis.get(self.key(f"net:{name}"))
        if data is not None and net_hash(data) != name:
            await self.redis.delete(self.key(f"net:{name}"))
            return None
        return None if data is None else parse_net(data, f"net {name}")

    async def best(self) -> NetAnnouncement | None:
        data = await self.redis.get(self.key("best"))
        return None if data is None else decode(data, NetAnnouncement)

    async def set_best(self, net: Net) -> None:
        """The best net does not expire, so an operator can fetch it while the scheduler is down."""
        former = await self.best()
        pipeline = self.redis.pipeline()
        if former:
            pipeline.expire(self.key(f"net:{former.net}"), NET_LIFETIME_S // 5)
        pipeline.set(self.key(f"net:{net.hash}"), net.data)
        pipeline.set(self.key("best"), encode(NetAnnouncement(net=net.hash, generation=net.generation)))
        await pipeline.execute()

    async def document(self, name: str) -> dict[str, Any] | None:
        data = await self.redis.hget(self.key("documents"), name)
        return None if data is None else decode_document(data, f"{name} in Redis")

    async def documents(self, names: Iterable[str]) -> dict[str, dict[str, Any]]:
        """Those that are there."""
        return {name: document for name in names if (document := await self.document(name))}

    async def status(self, kind: type[Kind]) -> Kind:
        return kind.parse(await self.document(kind.document), f"{kind.document} in Redis")

    async def set_orders(self, orders: Orders) -> None:
        await self.redis.set(self.key("orders"), orders.model_dump_json(), ex=_ORDERS_LIFETIME_S)

    async def orders(self) -> Orders | None:
        """None once the scheduler has been gone for a while."""
        data = await self.redis.get(self.key("orders"))
        return None if data is None else Orders.model_validate_json(data)

    async def claim(self, key: str, value: str, seconds: float) -> bool:
        """Set or renew a small key, even in a full Redis. False if it holds another value."""
        return bool(await self.redis.eval(_CLAIM_SCRIPT, 1, self.key(key), value, round(1000 * seconds)))

    async def announce_presence(self, presence: Presence) -> None:
        pipeline = self.redis.pipeline(transaction=False)
        pipeline.set(
            self.key(f"presence:{presence.instance}"), presence.model_dump_json(), ex=PRESENCE_LIFETIME_S
        )
        pipeline.sadd(self.key("instances"), presence.instance)
        await pipeline.execute()

    async def presence(self) -> list[Presence]:
        """What each live service last said of itself."""
        instances = sorted(await self.redis.smembers(self.key("instances")))
        keys = [self.key(f"presence:{name.decode()}") for name in instances]
        found = await self.redis.mget(keys) if keys else []
        if gone := [name for name, data in zip(instances, found, strict=True) if data is None]:
            await self.redis.srem(self.key("instances"), *gone)
        return [Presence.parse(data) for data in found if data is not None]

    async def announce_leaf_bus(self, instance: str, url: str) -> None:
        """Apart from the presence, which is shown, as the URL may hold a password made for it."""
        await self.redis.hset(self.key("leaf_buses"), instance, url)

    async def leaf_buses(self) -> set[str]:
        """The URLs at which live inference servers take leaves."""
        urls = {
            name.decode(): url.decode()
            for name, url in (await self.redis.hgetall(self.key("leaf_buses"))).items()
        }
        signs = await self.redis.mget([self.key(alive_key(name)) for name in urls]) if urls else []
        if gone := [name for name, sign in zip(urls, signs, strict=True) if sign is None]:
            await self.redis.hdel(self.key("leaf_buses"), *gone)
        return {url for name, url in urls.items() if name not in gone}

    async def snapshot(self, documents: dict[str, dict[str, Any]]) -> Snapshot:
        """Of these documents, and of the processes that are here now."""
        found = Snapshot.of(documents, f"Redis at {self.description}")
        found.services = await self.presence()
        # Lent workers and servers outlive a run, and wait for it to come back.
        found.live = any(process.service in ("scheduler", "trainer") for process in found.services)
        found.dead_letters = int(await self.redis.get(self.key("dead_letter_count")) or 0)
        return found


@contextlib.asynccontextmanager
async def connected(url: str, namespace: str) -> AsyncIterator[Bus]:
    """For commands: any failure of Redis is one clear line."""
    bus = Bus(url, namespace)
    try:
        await bus.check()
        yield bus
    except RedisError as error:
        raise SaiError(f"Redis at {bus.description} failed: {error}") from error
    finally:
        await bus.close()
