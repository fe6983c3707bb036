#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh [CASE]...: runs guest cases, by default all, with a module that counts
# its branches, and reports which of its lines ran.
set -euo pipefail
# shellcheck source=tests/vm/host.sh
. "$(dirname "$0")/../vm/host.sh"

copy=$BUILD/coverage
status=0

mkdir -p "$copy"
rm -rf "$copy"/{Documentation,dm-hybrid,packaging,tests,userspace,build/vm/logs}
cp -rp Makefile Kbuild CHANGELOG.md Documentation dm-hybrid packaging tests userspace "$copy"
cp -p tests/coverage/*.[ch] "$copy/dm-hybrid"
cat tests/coverage/counters.mk >>"$copy/Kbuild"

BUILD=$copy/build "$copy/tests/vm/run.sh" "$@" | tee "$copy/results"
! grep -aq '^not ok ' "$copy/results" || status=1
tests/coverage/report.py "$copy/build" "$copy/missed"
exit $status
