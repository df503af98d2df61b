"""Stamps a build with its commit. All else is in pyproject.toml."""

import json
import runpy
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class StampedBuild(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            module = runpy.run_path(str(Path("sai_common/base/checkout.py").absolute()))
            Path(self.build_lib, module["STAMP"]).write_text(json.dumps(module["checkout"]()))


setup(cmdclass={"build_py": StampedBuild})
