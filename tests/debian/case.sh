#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# case.sh RELEASE IMAGE CASE_FILE CONSOLE_LOG: runs one case, on disks that last as long as it.
set -eEuo pipefail
# shellcheck source=tests/debian/root.sh
. "$(dirname "$0")/root.sh"
. tests/vm/guest/lib/check.sh
. tests/debian/disks.sh
. tests/debian/machine.sh

release=$1 image=$2 console=$4
stage=$BUILD/debian
trees=("$stage/tests")
[[ $(header "$3" install) == no ]] || trees+=("$stage/installed")

# After a failure, the journal usually says why.
finish() {
	if (($1)) && running; then
		ask 20 'journalctl -b --no-hostname -o short-monotonic' >>"$console" || true
	fi
	cut_power
	rm -rf --one-file-system "$work"
}

work=$(mktemp -d "$stage/case.XXXXXX")
trap 'finish $?' EXIT
trap 'cut_power; exit 143' TERM INT
trap 'echo "FAILED: ${BASH_SOURCE[0]}:$LINENO" >&2' ERR
exec 7>&2
: >"$console"
make_root_disk "${trees[@]}"
# shellcheck disable=SC1090
. "$3"
[[ ! -e $work/silent ]] || fail "the guest did not answer"
! grep -aE -A 30 'BUG:|WARNING: CPU|Oops|INFO: task|Out of memory|Kernel panic' "$console" ||
	fail "the kernel complained"
