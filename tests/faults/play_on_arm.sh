#!/usr/bin/env bash
# Plays one move with Arm's own Python and wheels, under qemu. It needs Debian's qemu-user, and micromamba.
# The first run compiles the search under emulation, which is too slow for CI.
set -euo pipefail
cd "$(dirname "$0")/../.."

arm=$PWD/build/arm
sysroot=$arm/aarch64-conda-linux-gnu/sysroot
if [ ! -e "$arm/ready" ]; then
  micromamba create --yes --quiet --override-channels --channel conda-forge --prefix "$arm" \
    --platform linux-aarch64 python=3.12 sysroot_linux-aarch64=2.28 libstdcxx
  python3 -m venv build/arm-pip
  build/arm-pip/bin/python tests/faults/foreign_wheels.py "$arm/lib/python3.12/site-packages" \
    manylinux_2_{28,27,26,17}_aarch64 manylinux2014_aarch64
  # ONNX Runtime reads the processor's features here, and crashes on those of the real one.
  mkdir -p "$sysroot/proc"
  for core in $(seq 0 $(($(nproc --all) - 1))); do
    printf '%s\t: %s\n' processor "$core" BogoMIPS 50.00 \
      Features "fp asimd evtstrm aes pmull sha1 sha2 crc32 atomics fphp asimdhp cpuid asimdrdm lrcpc dcpop asimddp" \
      "CPU implementer" 0x41 "CPU architecture" 8 "CPU variant" 0x3 "CPU part" 0xd0c "CPU revision" 1
    echo
  done >"$sysroot/proc/cpuinfo"
  touch "$arm/ready"
fi

mkdir -p "$arm/source"
ln -sfn "$PWD/sai_common" "$arm/source/sai_common"
ln -sfn "$PWD/services" "$arm/source/sai_services"
reply=$(echo "genmove b" | PYTHONPATH=$arm/source NUMBA_CACHE_DIR=$arm/kernels LD_LIBRARY_PATH=$arm/lib \
  qemu-aarch64 -cpu neoverse-n1 -L "$sysroot" "$arm/bin/python3.12" -m sai_services.cli gtp --visits 20 --threads 1)
echo "$reply"
[ "$reply" = "= D4" ] || { echo "On 7x7 the first move should be D4." >&2; exit 1; }
