"""What the page of one run and the page of a comparison share."""

import json
from importlib import resources
from pathlib import Path
from typing import Any

from sai_common.base.files import write_atomically
from sai_common.pages import build_page


def setting_text(value: Any) -> str:
    if value is None:
        return "unset"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def write_page(path: Path, title: str, own_folder: str, data: dict[str, Any]) -> None:
    pages = resources.files("sai_services.report")
    write_atomically(path, build_page(title, [pages / own_folder, pages / "positions_page"], data).encode())
