import asyncio

import psutil
import pytest

from sai_common.run.presence import InferenceReport, reports_of
from sai_services.local import local_run as module
from sai_services.local.local_run import Plan, local_run


@pytest.mark.slow
@pytest.mark.usefixtures("kernels")
def test_each_gpu_gets_a_server_and_a_redis_and_one_worker_feeds_them_all(tmp_path, monkeypatch):
    monkeypatch.setattr(module, "gpus_for", lambda _: ["2", "GPU-ab"])

    async def scenario():
        plan = Plan(tmp_path, None, {"board": 5, "inference": {"backend": "constant"}}, workers=1)
        async with local_run(plan) as local, asyncio.timeout(120):
            while (
                sum(one.evaluations > 0 for one in reports_of(await local.bus.presence(), InferenceReport))
                < 2
            ):
                local.check()
                await asyncio.sleep(0.5)
            return {child.name: psutil.Process(child.pid).environ() for child in local.services}

    variables = asyncio.run(scenario())
    servers = [variables[name] for name in ("inference", "inference-2")]
    assert [one["CUDA_VISIBLE_DEVICES"] for one in servers] == ["2", "GPU-ab"]
    assert len({one["SAI_LEAF_REDIS_URL"] for one in servers}) == 2
