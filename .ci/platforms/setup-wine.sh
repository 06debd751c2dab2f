#!/bin/bash
# Windows CPython under Wine, in one folder: setup-wine.sh FOLDER. Run it with run-wine.sh. Needs Debian 12, root and micromamba.
set -euo pipefail
here=$1 python=${WIN_PYTHON:-3.13}
mkdir -p "$here"
[ -x /usr/lib/wine/wine64 ] || apt-get -qq -o DPkg::Lock::Timeout=300 install --no-install-recommends wine64 >/dev/null
micromamba create -qy -r "$here/mamba" -p "$here/python" --platform win-64 -c conda-forge "python=$python" >/dev/null
rm -f "$here/python/DLLs/_wmi.pyd"  # Wine 8 aborts in it, and `platform` does without
# pip reads markers for this machine, not the target: cffi, colorama and tzdata are what Windows adds.
python3 -m pip install -q --no-warn-conflicts --no-compile --upgrade --target "$here/python/Lib/site-packages" \
    --platform win_amd64 --python-version "$python" --only-binary=:all: \
    cloudpickle msgpack numba numpy python-dateutil rich sigmf structlog tqdm trio cffi colorama tzdata \
    matplotlib "dask[distributed]" hypothesis mypy pytest pytest-timeout pytest-trio pytest-xdist
# Wine 8 lacks an ioctl with which trio looks for layered socket providers. There are none here.
sed -i s/WSAIoctls.SIO_BSP_HANDLE_SELECT/WSAIoctls.SIO_BASE_HANDLE/ "$here/python/Lib/site-packages/trio/_core/_io_windows.py"
# Wine 8 aborts in CopyFile2, and `shutil` does without.
sed -i 's/hasattr(_winapi, "CopyFile2")/False/' "$here/python/Lib/shutil.py"
# Wine 8 lacks the DLL from which Rust wheels (rpds-py, hypothesis) draw random numbers. This one only forwards.
echo 'EXPORTS ProcessPrng = advapi32.SystemFunction036' >"$here/prng.def"
echo nop | as -o "$here/empty.o" && objcopy -O pe-x86-64 "$here/empty.o"
ld -m i386pep --shared -e 0 -o "$here/python/bcryptprimitives.dll" "$here/empty.o" "$here/prng.def"
export WINEPREFIX=$here/prefix WINEDEBUG=-all WINEDLLOVERRIDES=mscoree,mshtml=
/usr/lib/wine/wine64 wineboot --init
/usr/lib/wine/wine64 winecfg -v win10
/usr/lib/wine/wineserver --wait
