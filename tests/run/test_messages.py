import json

import pytest

from sai_common.base.errors import SaiError
from sai_common.run.presence import Presence, WorkerReport
from sai_common.run.status import TrainerStatus
from tests.support import presence


def test_a_renamed_key_is_refused_and_not_taken_for_zero():
    with pytest.raises(SaiError, match=r"the file is damaged.*step_count"):
        TrainerStatus.parse({"step_count": 5}, "the file")


def test_a_report_s_keys_stand_beside_the_process_s_own():
    sent = presence.worker(slots=7)
    assert json.loads(sent.model_dump_json()).keys() == {
        *Presence.model_fields,
        *WorkerReport.model_fields,
    } - {"report"}
    assert Presence.parse(sent.model_dump_json()) == sent
    assert Presence.parse(presence.process("worker").model_dump_json()).report is None
