import os
import re
import sys

import click
import pytest
from click.testing import CliRunner

from sai_services.cli.main import main, sai
from tests.support import processes
from tests.support.processes import ROOT, refusal


def commands(group, *words):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        yield pytest.param([*words, name], command, id=" ".join([*words, name]))
        if isinstance(command, click.Group):
            yield from commands(command, *words, name)


@pytest.mark.parametrize(("words", "command"), list(commands(sai)))
def test_every_command_has_help(words, command):
    result = CliRunner().invoke(sai, [*words, "--help"])
    assert result.exit_code == 0
    assert re.fullmatch(r"[A-Z].{15,}\.", command.get_short_help_str(1000))
    for option in command.params:
        if isinstance(option, click.Option) and not option.hidden:
            assert option.help, f"{option.opts[0]} says nothing"
            assert option.opts[0] in result.output
    assert any(f"sai {' '.join(words)}" in page.read_text() for page in (ROOT / "docs").glob("*.md"))


def test_a_misspelt_command_is_refused():
    assert "No such command" in refusal("trian")


@pytest.mark.parametrize(
    ("error", "code", "line"),
    [
        (EOFError("cut"), 2, "sai: a file or a connection ended too early: EOFError('cut')"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
def test_only_the_user_s_interruption_is_silent(error, code, line, monkeypatch, capsys):
    def fail(**_):
        raise error

    monkeypatch.setattr(sai.get_command(None, "status"), "callback", fail)
    monkeypatch.setattr("sys.argv", ["sai", "status"])
    monkeypatch.setitem(sys.modules, "scipy", sys.modules.get("scipy"))
    monkeypatch.setattr("os.environ", dict(os.environ))
    with pytest.raises(SystemExit) as ended:
        main()
    assert (ended.value.code, capsys.readouterr().err.strip()) == (code, line)


@pytest.mark.slow
def test_a_command_that_searches_does_not_load_scipy():
    timed = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    imports = processes.sai("gtp", "--visits=2", input="genmove b\n", env=timed).stderr
    assert ("numba.np" in imports, "scipy._lib" in imports) == (True, False)
