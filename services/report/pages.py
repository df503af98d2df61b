"""What the page of one run and the page of a comparison share."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from importlib import resources
from pathlib import Path
from typing import Any

from sai_common.base.files import write_atomically
from sai_common.pages import build_page
from sai_services.report.charts import Chart
from sai_services.report.tables import Table


def write_page(
    path: Path,
    title: str,
    own_folder: str,
    data: Mapping[str, Any],
    tables: Iterable[Table],
    positions: Iterable[tuple[Mapping[str, Any], Chart]],
) -> None:
    shared = {
        "tables": [{"title": one.title, "headings": one.headings, "rows": one.texts} for one in tables],
        "positions": [
            {"board": position["board"], "stones": position["stones"], "chart": asdict(chart)}
            for position, chart in positions
        ],
    }
    pages = resources.files("sai_services.report")
    page = build_page(title, [pages / own_folder, pages / "shared_page"], {**data, **shared})
    write_atomically(path, page.encode())
