"""From a stored document to its model, or to an error that names the file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from sai_common.base.errors import SaiError
from sai_common.base.files import read_document
from sai_common.config.loading import describe_invalid

Model = TypeVar("Model", bound=BaseModel)


def parse_model(document: Mapping[str, Any], kind: type[Model], source: object) -> Model:
    try:
        return kind.model_validate(document)
    except ValidationError as error:
        raise SaiError(f"{source} is damaged, or from a newer sai: {describe_invalid(error)}") from error


def read_model(path: Path, kind: type[Model]) -> Model | None:
    """None if there is no such file."""
    document = read_document(path)
    return None if document is None else parse_model(document, kind, path)
