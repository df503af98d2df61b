"""Self-contained HTML pages: one file with its style, scripts and data, which loads nothing."""

import base64
import hashlib
import html
import json
from collections.abc import Sequence
from importlib import resources
from importlib.resources.abc import Traversable
from typing import Any


def build_page(
    title: str, folders: Sequence[Traversable], data: dict[str, Any], may_connect: bool = False
) -> str:
    """Each folder holds body.html and page.js. The script finds `data` as DATA, and shows it only as text."""
    shared = resources.files(__name__)
    parts = [shared / name for name in ("elements.js", "chart.js", "board.js")]
    parts += [folder / "page.js" for folder in folders]
    script = "\n".join(['"use strict";', *(part.read_text("utf-8") for part in parts)])
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    policy += "; connect-src 'self'" if may_connect else ""
    body = "".join((folder / "body.html").read_text("utf-8") for folder in folders)
    payload = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{html.escape(title)} · SAI</title>
<style>{(shared / "style.css").read_text("utf-8")}</style>
</head>
<body>
{body}
<script type="application/json" id="data">{payload}</script>
<script>{script}</script>
</body>
</html>
"""
