import os

# As the `sai` command does, before torch loads: its threads spin when the cores are shared.
os.environ.setdefault("OMP_NUM_THREADS", "1")
