import os

# As the `sai` command does, before torch loads: its threads spin when the cores are shared.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# A test may import ONNX Runtime before SAI.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
