#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Runs the fio jobs on your own hardware, in a scratch file that it makes and removes.
set -euo pipefail
here=$(dirname "$(realpath "$0")")
# shellcheck source=tests/bench/fio/jobs.sh
. "$here/jobs.sh"

usage="usage: $0 [--hot MIB] [--cold MIB] [--rest SECONDS] FOLDER"
export HOT_MIB=256 COLD_MIB=4096 FILE=scratch
rest=10

die() {
	echo "${0##*/}: $*" >&2
	exit 2
}

while [[ ${1:-} == --* ]]; do
	case $1 in
	--hot) HOT_MIB=${2:-} ;;
	--cold) COLD_MIB=${2:-} ;;
	--rest) rest=${2:-} ;;
	--help) echo "$usage" && exit ;;
	*) die "unknown option $1; $usage" ;;
	esac
	[[ ${2:-} =~ ^(0|[1-9][0-9]{0,8})$ ]] || die "$1 takes a whole number, not \"${2:-}\""
	shift 2
done
(($# == 1)) || die "$usage"
((HOT_MIB >= 4 && COLD_MIB >= HOT_MIB)) || die "--hot must be 4 or more, and --cold no less than it"
[[ -d $1 ]] || die "$1 is not a folder; name one on the file system that is to be measured"
command -v fio >/dev/null || die "fio is missing. On Debian: apt-get install fio"

export COPY_MIB=$((COLD_MIB < 4 * HOT_MIB ? COLD_MIB : 4 * HOT_MIB))
total_mib=$((HOT_MIB + COLD_MIB))
free_mib=$(($(df --output=avail -B 1M -- "$1" | tail -n 1)))
((total_mib < free_mib)) ||
	die "the scratch file takes $total_mib MiB, and $1 has $free_mib free; lower --cold"

scratch=$(mktemp -d -p "$(realpath -- "$1")" fio-scratch.XXXXXX)
trap 'rm -rf "$scratch"' EXIT
# fio gives a meaning to some characters of a file's name, so it gets a plain one.
cd "$scratch"

echo "Writing $total_mib MiB to $scratch" >&2
fio --name=lay-out --filename=$FILE --size=${total_mib}m --rw=write --bs=1m --direct=1 \
	--end_fsync=1 --minimal >/dev/null ||
	die "fio could not write there; the file system must allow direct I/O"
run_jobs "$here" "$rest" | while read -r job value unit; do
	printf '%-18s%9s %s\n' "$job" "$value" "$unit"
done
