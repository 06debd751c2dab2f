#!/bin/bash
# run-wine.sh -m transceiver demo ...: Windows's python.exe, from the folder WIN_HOME, with this checkout on its path.
# Send its output to a pipe or a terminal: with `>log 2>&1`, Python could not start under Wine 8.
base=$(dirname "$(realpath "$0")"); here=$WIN_HOME
# Microsoft's own C runtime, from conda-forge: Wine 8's lacks functions that NumPy 2 calls. No debugger on a crash.
# No mount manager either: it is asked at every `stat`, which nearly doubles the time that Python takes to start.
export WINEPREFIX=$here/prefix WINEDEBUG=${WINEDEBUG:--all} WINEDLLOVERRIDES="mscoree,mshtml=;winedbg.exe=;mountmgr.sys=;ucrtbase=n,b"
unset PYTHONDONTWRITEBYTECODE
export WINEPATH="Z:$here/python;Z:$here/python/Library/bin" PYTHONPATH=Z:$(realpath "$base/../..") NUMBA_CACHE_DIR=Z:$here/cache
exec /usr/lib/wine/wine64 "$here/python/python.exe" "$@"
