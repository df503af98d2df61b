"""Self-contained HTML pages: one file with its style, scripts and data, which loads nothing.

The scripts are ES modules, with no library and no build step. In the pages of `sai play` and of reviews, an
action changes one state at once, by rules that a test holds to the engine's, and all is drawn from that
state. Each answer from the server is stored under the request that asked for it, so a late answer is never
shown for another position. A request that is no longer wanted is cancelled, which ends its search.
"""

import base64
import hashlib
import html
import json
import re
from collections.abc import Sequence
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

from sai_common.base.writable import Kind, unpacked
from sai_common.pages.modules import join_scripts

_STYLES = ("style.css", "board.css")
_LINK = re.compile(r'<link rel="stylesheet" href="(\w+\.css)">')
_OWN_START = re.compile(rb"(?s)<!doctype html>\n.*?script-src 'sha256-.*? \xc2\xb7 SAI</title>")
PAGE = Kind("a page", (".html", ".htm"), lambda path: bool(_OWN_START.match(unpacked(path, 2**16))))


def build_page(
    title: str, folders: Sequence[Traversable], data: dict[str, Any], may_connect: bool = False
) -> str:
    """A folder holds body.html, and page.js if it has a script.

    The script finds `data` as DATA, and shows it only as text. A body may link a style sheet of this package.
    """
    shared, entries = Path(__file__).parent, [Path(str(folder)) / "page.js" for folder in folders]
    script = join_scripts(filter(Path.exists, entries))
    style = "".join((shared / name).read_text("utf-8") for name in _STYLES)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; img-src data:; script-src 'sha256-{digest}'"
    policy += "; connect-src 'self'" if may_connect else ""
    body = "".join((folder / "body.html").read_text("utf-8") for folder in folders)
    body = _LINK.sub(lambda link: f"<style>{(shared / link[1]).read_text('utf-8')}</style>", body)
    payload = json.dumps(data, allow_nan=False).replace("<", "\\u003c")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<link rel="icon" href="data:,">
<title>{html.escape(title)} · SAI</title>
<style>{style}</style>
</head>
<body>
{body}
<script type="application/json" id="data">{payload}</script>
<script>{script}</script>
</body>
</html>
"""
