#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh [CASE]...: runs guest cases, by default all, on the guests that each
# asks for. A CASE is a path, or a name or pattern in tests/vm/cases. GUESTS
# narrows the guests, and JOBS says how many run at once.
set -euo pipefail
# shellcheck source=tests/vm/host.sh
. "$(dirname "$0")/host.sh"

# The slowest first, so that the guests finish together.
known_guests='debug debug-smp 6.12 6.1'
usual_guests=6.12
# To save time, a plain run gives the other kernels only the cases that name them.
[[ -z ${GUESTS:-}${SOAK:-} ]] || usual_guests+=' 6.1 debug'
cases_per_boot=20

# cases_for GUEST: "newest", which runs only when asked for, takes those of 6.12.
cases_for() {
	local file guests

	for file in "${files[@]}"; do
		guests=$(header "$file" guests)
		[[ " ${guests:-$usual_guests} " != *" ${1/newest/6.12} "* ]] || echo "$file"
	done
}

# Reads case files, and prints those of each boot on a line.
share_out() {
	local file shared=()

	while read -r file; do
		if [[ $(header "$file" sata)$(header "$file" clock) ]]; then
			echo "$file"
		else
			shared+=("$file")
		fi
	done
	echo "${shared[@]}" | xargs -r -n "$cases_per_boot"
}

found=$(find_cases tests/vm/cases "$@")
mapfile -t files < <(sort -u <<<"$found")

boots=()
declare -A staged
for guest in ${GUESTS:-$known_guests}; do
	[[ " $known_guests 6.12-smp newest " == *" $guest "* ]] || die "$guest is not one of $known_guests"
	kernel=${guest%-smp}
	while read -r batch; do
		[[ ${staged[$kernel]:-} ]] || tests/vm/stage.sh "$kernel" </dev/null
		staged[$kernel]=1
		boots+=("$guest $batch")
	done < <(cases_for "$guest" | share_out)
done
((${#boots[@]})) || die "no such case runs on ${GUESTS:-any guest}"

printf '%s\n' "${boots[@]}" | xargs -L 1 -P "${JOBS:-2}" tests/vm/boot.sh
