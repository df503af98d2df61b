"""Joining ES modules into the one script that a self-contained page can hold.

It knows only `import { a, b } from "./file.js"` (or `"package/folder/file.js"`) without cycles, and `export`
before a constant, function or class.
"""

import re
from collections.abc import Iterable
from importlib import resources
from pathlib import Path

_IMPORT = re.compile(r'^import (\{[^}]*\}) from "([^"]+)";$', re.MULTILINE)
_EXPORT = re.compile(r"^export ((?:const|class|(?:async )?function\*?) (\w+))", re.MULTILINE)


class _Script:
    """Modules in the order in which they must run, each in a scope of its own."""

    def __init__(self) -> None:
        self.parts = ['"use strict";']
        self._names: dict[Path, str] = {}

    def linked(self, path: Path) -> str:
        """The file's text, with what it imports added before it."""

        def as_binding(found: re.Match[str]) -> str:
            first, _, rest = found[2].partition("/")
            folder = path.parent / first if first.startswith(".") else Path(str(resources.files(first)))
            return f"const {found[1]} = {self.add(folder / rest)};"

        return _IMPORT.sub(as_binding, path.read_text("utf-8"))

    def add(self, path: Path) -> str:
        """Returns the name of the object that holds the module's exports."""
        path = path.resolve()
        if path not in self._names:
            text = self.linked(path)
            name = self._names[path] = f"module{len(self._names)}_" + re.sub(r"\W", "_", path.stem)
            exports, body = ", ".join(found[2] for found in _EXPORT.finditer(text)), _EXPORT.sub(r"\1", text)
            self.parts.append(f"const {name} = (() => {{\n{body}return {{ {exports} }};\n}})();")
        return self._names[path]


def join_scripts(entries: Iterable[Path]) -> str:
    script = _Script()
    for path in entries:
        script.add(path)
    return "\n".join(script.parts)
