import re

import click
import pytest
from click.testing import CliRunner

from sai_services.cli.main import sai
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
