"""The tables at the end of docs/configuration.md. Running this module rewrites them."""

import json

from pydantic import BaseModel

from sai_common.config.loading import new_config
from tests.support.processes import ROOT

PAGE = ROOT / "docs" / "configuration.md"
HEADING = "## Every setting\n"


def _shown(value):
    return "unset" if value is None else f"`{json.dumps(value).strip(chr(34))}`"


def _table(default, paper):
    rows = ["| setting | default | paper | meaning |", "|---|---|---|---|"]
    values, paper_values = default.model_dump(), paper.model_dump()
    for name, field in type(default).model_fields.items():
        if not isinstance(field.default, BaseModel):
            other = "" if paper_values[name] == values[name] else _shown(paper_values[name])
            rows.append(
                f"| `{name}` | {_shown(values[name])} | {other} | {' '.join(field.description.split())} |"
            )
    return "\n".join(rows) + "\n"


def reference():
    default, paper = new_config("default", {}), new_config("paper", {})
    parts = [
        HEADING,
        "Defaults are for 7x7. The `paper` column shows where that preset differs.\n",
        _table(default, paper),
    ]
    for name, section in default:
        if isinstance(section, BaseModel):
            parts += [f"### {name}\n", _table(section, getattr(paper, name))]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text().partition(HEADING)[0] + reference())
