"""Say why SAI cannot be installed here, before pip fails less clearly. Any Python 3 can run it."""

import platform
import sys


def problem(python: tuple, system: str, machine: str, macos: str) -> str:
    """Empty if there is none."""
    if python < (3, 11):
        return "SAI needs Python 3.11 to 3.14"
    if python >= (3, 15):
        return (
            "torch and ONNX Runtime have no wheels for this Python; use 3.11 to 3.14 (make PYTHON=python3.14)"
        )
    if system == "Darwin" and machine != "arm64":
        return (
            "torch and ONNX Runtime have no wheels for Intel Macs, nor for a Python that runs under Rosetta"
        )
    if system == "Darwin" and int(macos.partition(".")[0]) < 14:
        return "torch and ONNX Runtime need macOS 14 or later"
    return ""


if __name__ == "__main__":
    sys.exit(problem(sys.version_info[:2], platform.system(), platform.machine(), platform.mac_ver()[0]) or 0)
