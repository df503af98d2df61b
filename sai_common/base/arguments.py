"""Checks at the border of the Python API. They give plain values, since NumPy's small ones overflow."""

import contextlib
import math
import numbers
import os
import reprlib
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from sai_common.base.errors import SaiError


class MissingFileError(SaiError, FileNotFoundError):
    """Callers may catch it as either."""


class UnreadableFileError(SaiError, OSError):
    """Callers may catch it as either."""


def brief(value: object) -> str:
    try:
        return reprlib.repr(value)
    except ValueError:  # Python refuses to print a number with thousands of digits
        return "a huge number"


def real_number(value: object, name: str, most: float = math.inf) -> float:
    """From minus `most` to `most`."""
    plain = value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value
    if isinstance(plain, numbers.Real | Decimal) and not isinstance(plain, bool | np.timedelta64):
        with contextlib.suppress(OverflowError, ValueError):
            if abs(number := float(plain)) <= most:
                return number
    span = "" if math.isinf(most) else f" from -{most} to {most}"
    raise SaiError(f"{name} must be a number{span}, not {brief(value)}")


def whole_number(value: object, name: str, least: float = -math.inf) -> int:
    number = real_number(value, name)
    if not number.is_integer():
        raise SaiError(f"{name} must be a whole number, not {brief(value)}")
    if number < least:
        raise SaiError(f"{name} must be at least {least}, not {number:g}")
    return int(number)


def text(value: object, name: str) -> str:
    if not isinstance(value, str):
        raise SaiError(f"{name} must be a string, not {brief(value)}")
    return str(value)


def path_text(value: object, name: str) -> str:
    if isinstance(value, str | os.PathLike):
        with contextlib.suppress(TypeError, UnicodeError):
            if b"\0" not in os.fsencode(value):
                return os.fsdecode(value)
    raise SaiError(f"{name} must be a path, not {brief(value)}")


@contextlib.contextmanager
def reading_files() -> Iterator[None]:
    """Within it, a file that cannot be read raises SaiError."""
    try:
        yield
    except OSError as error:
        kind = MissingFileError if isinstance(error, FileNotFoundError) else UnreadableFileError
        raise kind(error.errno, error.strerror, error.filename) from error
