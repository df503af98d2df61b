"""Type names for arrays. Shapes and element types are documented where an array is made."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Record: TypeAlias = Any
"""One element of a structured array. Kernels get it by reference and read its fields as attributes."""
