"""Measurements behind the figures in docs/. From the repository's root: python -m benchmarks.NAME."""

import os

# As the `sai` command does, before NumPy and Numba load.
for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("OMP_WAIT_POLICY", "passive")
