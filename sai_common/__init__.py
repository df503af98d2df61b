"""The library under the SAI services.

Only `__version__` is public. Every module of this package is private and may change in any release; the
stable interface is the `sai` command, its settings, its files and its metrics.
"""

__version__ = "0.1.0"
__all__ = ["__version__"]
