import os
import subprocess
import sys

import pytest

# Prints the variable as ONNX Runtime would find it, and ends before that library loads.
AT_ITS_IMPORT = """
import os, sys
def watch(event, arguments):
    if event == "import" and arguments[0] == "onnxruntime":
        print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
        os._exit(0)
sys.addaudithook(watch)
"""


def found_by_onnx_runtime(code, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "ORT_DISABLE_TELEMETRY"}
    command = [sys.executable, "-c", AT_ITS_IMPORT + code]
    return subprocess.run(command, env=environment | variables, capture_output=True, text=True).stdout.strip()


@pytest.mark.parametrize(
    "code",
    [
        "import sai_common.net.backends.onnx_backend",
        "import sai_services.inference.service, onnxruntime",
        "import benchmarks.speed.int8, onnxruntime",
        "import tests, onnxruntime",
    ],
)
def test_telemetry_is_off_before_onnx_runtime_loads(code):
    assert found_by_onnx_runtime(code) == "1"


def test_the_user_s_own_choice_stays():
    assert found_by_onnx_runtime("import sai_common, onnxruntime", ORT_DISABLE_TELEMETRY="0") == "0"
