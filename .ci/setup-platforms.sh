# Windows' own Python and wheels, for the tests that run the engine under Wine.
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
  binutils-mingw-w64-x86-64 wine wine64
conda windows --platform win-64 python=3.12 vc14_runtime
python3 -m venv build/windows-pip
build/windows-pip/bin/python tests/faults/foreign_wheels.py build/windows/Lib/site-packages win_amd64
