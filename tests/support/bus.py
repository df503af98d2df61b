import asyncio

from sai_common.bus.connection import Bus


def on_bus(server, scenario):
    async def main():
        bus = Bus(server.url, "test")
        try:
            await scenario(bus)
        finally:
            await bus.close()

    asyncio.run(main())
