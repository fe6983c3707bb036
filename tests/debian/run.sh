#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh [--build] [CASE]...: runs cases, by default all, on a real Debian system. A CASE is a
# path, or a name or pattern in tests/debian/cases. --build only builds what they need.
set -euo pipefail
# shellcheck source=tests/debian/root.sh
. "$(dirname "$0")/root.sh"
# shellcheck source=tests/debian/tally.sh
. tests/debian/tally.sh

((EUID == 0)) || die "making and entering a Debian system takes root"
release=$(stock_release 6.12)
image=$(tests/debian/image.sh "$release")
tests/debian/stage.sh "$release" "$image"
[[ ${1:-} != --build ]] || exit 0

files=$(find_cases tests/debian/cases "$@")
logs=$BUILD/debian/logs
mkdir -p "$logs"
for file in $files; do
	name=$(basename "$file" .sh)
	started=$SECONDS
	if tests/debian/case.sh "$release" "$image" "$file" "$logs/$name.console" 2>&1 </dev/null |
		tee "$logs/$name.log" | if [[ ${VERBOSE:-} ]]; then cat; else cat >/dev/null; fi; then
		pass "debian/$name ($((SECONDS - started)) s)"
	else
		flunk "debian/$name: see $logs/$name.log and $name.console" "$logs/$name.log"
	fi
done
sum_up
