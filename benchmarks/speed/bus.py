"""Up to 64 light workers against one Redis. They search nothing; a real server answers with a constant."""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

import click

from sai_common.bus.connection import Bus
from sai_common.bus.messages import FIELD, LEAVES, LeafRequest, encode, reply_stream
from sai_common.games.job import BEST
from sai_services.local.local_run import Plan, local_run

POSITION_BYTES = 2 * 2 * 7 * 7
HEADINGS = (
    "| workers | leaves a message | evaluations/s | trip, ms | Redis CPU | Redis µs each | bytes each |"
)


async def light_worker(bus: Bus, name: str, leaves: int, seconds: float) -> list[float]:
    """Returns the time of each round trip."""
    request = encode(LeafRequest(asker=name, id=0, nets=[BEST], words=[bytes(leaves * POSITION_BYTES)]))
    replies, last, trips_s, end_s = bus.key(reply_stream(name).name), b"0", [], time.monotonic() + seconds
    while (start_s := time.monotonic()) < end_s:
        await bus.redis.xadd(bus.key(LEAVES.name), {FIELD: request})
        if found := await bus.redis.xread({replies: last}, block=2000):
            last = found[0][1][-1][0]
            trips_s.append(time.monotonic() - start_s)
    await bus.redis.delete(replies)
    return trips_s


async def measure(bus: Bus, workers: int, leaves: int, seconds: float) -> str:
    before = await bus.redis.info()
    trips = await asyncio.gather(*(light_worker(bus, f"light-{n}", leaves, seconds) for n in range(workers)))
    after = await bus.redis.info()
    cpu_s, traffic = (
        sum(after[name] - before[name] for name in names)
        for names in (("used_cpu_sys", "used_cpu_user"), ("total_net_input_bytes", "total_net_output_bytes"))
    )
    trips_s = [trip_s for one in trips for trip_s in one]
    evaluations = len(trips_s) * leaves
    cells = [workers, leaves, f"{evaluations / seconds:,.0f}", f"{1000 * statistics.median(trips_s):.1f}"]
    cells += [f"{cpu_s / seconds:.0%}", f"{1e6 * cpu_s / evaluations:.2f}", f"{traffic / evaluations:.0f}"]
    return f"| {' | '.join(map(str, cells))} |"


async def run(seconds: float) -> None:
    settings = {"inference": {"backend": "constant", "threads": 1, "max_batch": 8192}}
    with tempfile.TemporaryDirectory() as folder:
        async with local_run(Plan(Path(folder), None, settings, workers=0)) as local:
            bus = Bus(local.leaf_urls[0], local.bus.namespace)
            while not await light_worker(bus, "first", 1, 1):
                local.check()
            print(HEADINGS)
            for workers, leaves in ((1, 128), (4, 128), (16, 128), (64, 128), (64, 16), (64, 512)):
                print(await measure(bus, workers, leaves, seconds))
            await bus.close()


@click.command(help=__doc__)
@click.option("--seconds", default=4.0, help="For each row.")
def main(seconds: float) -> None:
    asyncio.run(run(seconds))


if __name__ == "__main__":
    main()
