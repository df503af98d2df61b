"""Say why SAI cannot be installed here, before pip fails less clearly. Any Python 3 can run it."""

import platform
import sys
import sysconfig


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
    if system == "Darwin" and int(macos.partition(".")[0]) < 13:
        return "ONNX Runtime needs macOS 13 or later"
    if system == "Darwin" and int(macos.partition(".")[0]) < 14 and python >= (3, 14):
        return "on macOS 13, ONNX Runtime has no wheels for this Python; use 3.11 to 3.13"
    if system == "Windows" and machine.lower() == "arm64":
        return "torch has no wheels for Windows on Arm; use an x64 Python, or WSL"
    return ""


if __name__ == "__main__":
    # Windows names the processor even to a Python that it emulates.
    machine = sysconfig.get_platform().partition("-")[2] if sys.platform == "win32" else platform.machine()
    sys.exit(problem(sys.version_info[:2], platform.system(), machine, platform.mac_ver()[0]) or 0)
