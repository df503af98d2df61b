import contextlib
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sai_common.base.urls import redacted
from tests.support.processes import RedisServer, free_port, refusal

SECRET = "hunter2"


@given(
    st.text(st.characters(min_codepoint=32, max_codepoint=126), max_size=12), st.sampled_from(["", "user"])
)
def test_a_password_of_any_characters_is_left_out(noise, user):
    password = f"{SECRET}{noise.replace('://', '')}{SECRET}"
    assert redacted(f"cannot open valkey://{user}:{password}@host:1") == "cannot open valkey://host:1"


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "train --dir run --from URL",
        "train --dir run --listen URL",
        "train --dir run --config URL",
        "train --dir run --set URL",
        "train --dir run --board URL",
        "gtp --net URL",
        "match URL shipped",
        "panel score URL",
        "panel show URL",
        "analyze URL",
        "status run URL",
        "status URL",
        "URL",
    ],
)
@pytest.mark.parametrize("scheme", ["redis", "valkey"])
def test_no_error_shows_a_password(tmp_path, line, scheme):
    url = f"{scheme}://:{SECRET}@127.0.0.1:{free_port()}"
    assert SECRET not in refusal(*line.replace("URL", url).split(), cwd=tmp_path, input="")


@pytest.mark.slow
@pytest.mark.parametrize("line", ["status", "report", "pull copy", "export x.csv", "check sai.toml"])
def test_every_command_takes_its_url_and_password_from_variables(tmp_path, line):
    (tmp_path / "sai.toml").write_text("")
    with contextlib.closing(RedisServer(tmp_path / "redis", "--requirepass", "p@ss word")) as server:
        variables = os.environ | {"SAI_REDIS_URL": server.url, "SAI_REDIS_PASSWORD": "p@ss word"}
        assert "holds no run" in refusal(*line.split(), cwd=tmp_path, env=variables)
