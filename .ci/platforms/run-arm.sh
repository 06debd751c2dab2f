#!/bin/bash
# run-arm.sh -m transceiver demo ...: arm64 Python, from the folder ARM_HOME, with this checkout on its path.
base=$(dirname "$(realpath "$0")"); here=$ARM_HOME
export PYTHONPATH=$base/../..:$here/site NUMBA_CACHE_DIR=${NUMBA_CACHE_DIR:-$here/cache} PYTHONHOME=$here/root/usr
export NUMBA_CPU_NAME=${NUMBA_CPU_NAME:-apple-m1} NUMBA_CPU_FEATURES=${NUMBA_CPU_FEATURES-}  # else LLVM reads the host's /proc/cpuinfo
unset PYTHONDONTWRITEBYTECODE OPENBLAS_CORETYPE OPENBLAS_L2_SIZE
# -0 makes this script sys.executable, so that child processes are emulated too.
exec "$here/qemu-aarch64-static" -cpu "${QEMU_CPU:-max,sve=off,sme=off,pauth=off}" -L "$here/root" -0 "$base/run-arm.sh" "$here/root/usr/bin/python3.11" "$@"
