#!/bin/bash
# Debian's arm64 Python under qemu, in one folder: setup-arm.sh FOLDER. Run it with run-arm.sh.
# It changes nothing outside the folder: no dpkg architecture, no binfmt entry. Needs Debian 12 and fresh apt lists.
set -euo pipefail
here=$1
mkdir -p "$here"/{lists/partial,debs/partial,root} && cd "$here" && : >status
apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User=root
     -o Dir::State::lists="$PWD/lists" -o Dir::State::status="$PWD/status" -o Dir::Cache="$PWD" -o Dir::Cache::archives="$PWD/debs")
"${apt[@]}" update
"${apt[@]}" install --download-only --no-install-recommends python3.11 libstdc++6
for deb in debs/*.deb; do dpkg-deb -x "$deb" root; done
apt-get -qq -o APT::Sandbox::User=root download qemu-user-static
dpkg-deb --fsys-tarfile qemu-user-static_*.deb | tar -x --strip-components=3 ./usr/bin/qemu-aarch64-static
rm qemu-user-static_*.deb
python3 -m pip install -q --no-warn-conflicts --no-compile --upgrade --target site --python-version 3.11 --only-binary=:all: \
    --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
    cloudpickle msgpack numba numpy python-dateutil rich sigmf structlog tqdm trio \
    matplotlib hypothesis pytest pytest-timeout pytest-trio pytest-xdist
