#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# lint.sh [markers|manual|checkpatch|shellcheck|compiler]...: runs these checks, by default all.
set -uo pipefail
# shellcheck source=tests/vm/host.sh
. "$(dirname "$0")/vm/host.sh"

sources() {
	find .ci debian dm-hybrid packaging tests userspace -type f "$@" | sort
}

# A compiler finds what a merge left behind in code, but nothing does in prose.
lint_markers() {
	! grep -rnE '(<{7}|>{7}) ' README.md CHANGELOG.md Documentation
}

lint_manual() {
	make -s check-manual BUILD="$BUILD"
}

# Its settings are in .checkpatch.conf.
lint_checkpatch() {
	local kernel checkpatch

	kernel=$(tests/vm/kernel/build.sh) || return
	checkpatch=$kernel/build/scripts/checkpatch.pl
	sources -name '*.[ch]' |
		xargs -n 8 -P "$(nproc)" "$checkpatch" --file
}

lint_shellcheck() {
	{
		sources \( -name '*.sh' -o -name '*.bash' -o -name '*.prerm' -o -name '*.postinst' \)
		sources -executable ! -name '*.sh' | xargs grep -l '^#!.*sh$'
	} | xargs shellcheck --external-sources
}

# W=1 and sparse, on both stock kernels. Sparse alone keeps block and slot
# numbers apart.
lint_compiler() {
	local series release log=$BUILD/lint/log status=0

	mkdir -p "$BUILD/lint"
	for series in 6.1 6.12; do
		release=$(stock_release $series) || return
		if ! make -s -j"$(nproc)" module BUILD="$BUILD/lint" \
			KDIR="/lib/modules/$release/build" W=1 KCFLAGS=-Werror C=2 >"$log" 2>&1 ||
			grep -qE '(warning|error):' "$log"; then
			cat "$log"
			status=1
		fi
	done
	return $status
}

(($#)) || set -- markers manual checkpatch shellcheck compiler
failed=()
for check; do
	echo "lint: $check"
	"lint_$check" || failed+=("$check")
done
((${#failed[@]} == 0)) || die "objections from ${failed[*]}"
