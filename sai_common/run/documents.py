"""The documents that one process keeps in a run's directory."""

from typing import Any

from sai_common.base.errors import SaiError
from sai_common.base.files import encode_document, read_document, write_atomically
from sai_common.run.paths import RunPaths
from sai_common.run.status import Kind, Status
from sai_common.run.store import OnDamage


class Documents:
    """It remembers what it has read and written, so that a service can copy that to Redis."""

    def __init__(self, paths: RunPaths, on_damage: OnDamage) -> None:
        self._paths, self._on_damage = paths, on_damage
        self.encoded: dict[str, bytes] = {}

    def load(self, name: str) -> dict[str, Any]:
        """Empty if it is missing or damaged: a run can do without any of these."""
        try:
            document = read_document(self._paths.document(name))
        except SaiError as error:
            self._on_damage(str(error))
            return {}
        if document is not None:
            self.encoded[name] = encode_document(document)
        return document or {}

    def save(self, name: str, document: dict[str, Any]) -> None:
        data = encode_document(document)
        if data != self.encoded.get(name):
            write_atomically(self._paths.document(name), data)
            self.encoded[name] = data

    def load_status(self, kind: type[Kind]) -> Kind:
        try:
            return kind.parse(self.load(kind.document), self._paths.document(kind.document))
        except SaiError as error:
            self._on_damage(str(error))
            del self.encoded[kind.document]
            return kind()

    def save_status(self, status: Status) -> None:
        self.save(status.document, status.model_dump())
