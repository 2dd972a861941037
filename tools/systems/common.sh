# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash
# What the scripts of this folder share. Each takes a folder to work in, which it keeps, so that
# the next run downloads and builds only what has changed.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

say() { echo "${0##*/}: $*" >&2; }
die() { say "$@"; exit 2; }

# A script's opening comment is its help.
if [[ ${1:--} == -* ]]; then
    sed -n '3,/^[^#]/s/^# \{0,1\}//p' "$0" >&2
    exit 2
fi
mkdir -p "$1"
# shellcheck disable=SC2034 # the scripts use it
folder=$(cd "$1" && pwd -P)
shift

need() {
    local program
    for program; do command -v "$program" >/dev/null || die "install $program first"; done
}

# copy_checkout TARGET leaves alone the files that are equal, and the target's build folders.
copy_checkout() {
    need rsync
    mkdir -p "$1"
    rsync -rlp --checksum --delete --exclude=/.git --exclude-from="$root/.gitignore" "$root/" "$1/"
}

# make_environment PREFIX PACKAGE... makes a conda environment, unless it is there.
make_environment() {
    need micromamba
    [[ -d $1/conda-meta ]] ||
        micromamba create -q -y -p "$1" --override-channels -c conda-forge "${@:2}"
}
