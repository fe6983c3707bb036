#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# mutants.sh [PATTERN]: tests the crash test. Makes each mutant of tests/crash/mutants, or each
# whose name matches, in a copy of the core, and expects that test to fail. The pattern "guest"
# makes the one that only a guest can catch. Run by "make mutants MUTANTS=PATTERN".
set -euo pipefail
cd "$(dirname "$0")/.."

# A mutant that is caught takes only as long as its first failure.
most_seeds=2000
most_other_failures=20

# mutate NAME COPY FILE SED_COMMANDS. Each of the commands has to change something.
mutate() {
	local command

	while read -r command; do
		if sed "$command" "$3" | cmp -s - "$3"; then
			echo "not ok mutant: $1: its pattern no longer matches $3"
			return 1
		fi
	done <<<"${4//; s\//$'\n's/}"
	sed "$4" "$3" >"$2/$3"
}

# mutant NUMBER NAME FILE SED_COMMAND. For a header, only the source of the same name sees the change.
mutant() {
	local copy=$BUILD/crash/mutant-$1 name=$2 file=dm-hybrid/core/$3
	local object objects=() outcome expected seeds=$most_seeds first=1 tries

	case $name in
	wake-up:*) expected='^not ok crash: (seed ([0-9]+): lost wake-up)' ;;
	harmless:*) expected='^ok crash: (seeds (1) to [0-9]+)' seeds=50 ;;
	*) expected='^not ok crash: (seed ([0-9]+): wrong data)' ;;
	esac
	rm -rf "$copy"
	mkdir -p "$copy"
	cp -r --parents dm-hybrid/core "$copy"
	mutate "$name" "$copy" "$file" "$4" || return 0
	for object in $CRASH_OBJECTS; do
		[[ $object == */"${file%.?}.o" ]] || objects+=("$object")
	done
	if ! $CRASH_CC -w -o "$copy/crash" "$copy/${file%.?}.c" "${objects[@]}" -lisal; then
		echo "not ok mutant: $name: does not compile"
		return
	fi

	# It may do other harm first, such as a hang.
	for ((tries = 0; tries < most_other_failures; tries++)); do
		outcome=$("$copy/crash" $first "$seeds") || true
		[[ ! $outcome =~ $expected && $name != harmless:* && $outcome =~ seed\ ([0-9]+): ]] || break
		first=$((BASH_REMATCH[1] + 1))
	done
	if [[ ! $outcome =~ $expected ]]; then
		echo "not ok mutant: $name: ended with \"${outcome%%$'\n'*}\""
	elif ! "$BUILD/crash/plain/crash" "${BASH_REMATCH[2]}" 1 >/dev/null; then
		echo "not ok mutant: $name: seed ${BASH_REMATCH[2]} fails without it too"
	else
		echo "ok mutant: $name (${BASH_REMATCH[1]})"
		rm -r "$copy"
	fi
}

run_all() {
	local number=0 name file command

	while read -r name && read -r file command; do
		[[ $name =~ $1 ]] || continue
		((number++ < JOBS)) || wait -n
		mutant $number "$name" "$file" "$command" &
	done < <(grep -v '^#\|^$' tests/crash/mutants)
	wait
}

# The core never sees a hibernation image, so this one needs the module and a guest.
guest_mutant() {
	local name='the index in a hibernation image is trusted' file=dm-hybrid/control/sleep.c
	local copy=$BUILD/crash/mutant-guest outcome
	local wrong_data='(after the cut|on reading), sector|the files .* differ|mounting .* failed|fsck of'
	# A stale index may show first as a cache that no longer fits its disk.
	wrong_data+='|the disk was changed without the cache'

	rm -rf "$copy"
	mkdir -p "$copy"
	cp -r Makefile Kbuild CHANGELOG.md Documentation dm-hybrid packaging tests userspace "$copy"
	mutate "$name" "$copy" $file 's/image_restored = true;//' || return 0
	outcome=$(BUILD=$copy/build GUESTS=6.12 "$copy/tests/vm/run.sh" s10-hibernate) || true
	if grep -aE -m 1 "$wrong_data" <<<"$outcome"; then
		echo "ok mutant: $name"
	else
		echo "# ${outcome//$'\n'/$'\n'# }"
		echo "not ok mutant: $name: s10-hibernate finds no wrong data"
	fi
}

if [[ ${1:-} == guest ]]; then
	guest_mutant
else
	run_all "${1:-}"
fi | tee "$BUILD/crash/mutants"
grep -q '^ok ' "$BUILD/crash/mutants" && ! grep -q '^not ok ' "$BUILD/crash/mutants"
