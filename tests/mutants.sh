#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# mutants.sh [PATTERN]: tests the crash test. Makes each mutant of tests/crash/mutants, or each
# whose name matches, in a copy of the core, and expects that test to fail. Run by "make mutants".
set -euo pipefail
cd "$(dirname "$0")/.."

# A mutant that is caught takes only as long as its first failure.
most_seeds=2000

# mutant NUMBER NAME FILE SED_COMMAND
mutant() {
	local copy=$BUILD/crash/mutant-$1 name=$2 file=dm-hybrid/core/$3
	local object objects=() outcome expected seeds=$most_seeds

	case $name in
	wake-up:*) expected='^not ok crash: (seed ([0-9]+): lost wake-up)' ;;
	harmless:*) expected='^ok crash: (seeds (1) to [0-9]+)' seeds=50 ;;
	*) expected='^not ok crash: (seed ([0-9]+): wrong data)' ;;
	esac
	rm -rf "$copy"
	mkdir -p "$copy"
	cp -r --parents dm-hybrid/core "$copy"
	sed "$4" "$file" >"$copy/$file"
	if cmp -s "$file" "$copy/$file"; then
		echo "not ok mutant: $name: its pattern no longer matches $file"
		return
	fi
	for object in $CRASH_OBJECTS; do
		[[ $object == */"${file%.c}.o" ]] || objects+=("$object")
	done
	if ! $CRASH_CC -w -o "$copy/crash" "$copy/$file" "${objects[@]}" -lz; then
		echo "not ok mutant: $name: does not compile"
		return
	fi

	outcome=$("$copy/crash" 1 "$seeds") || true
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

run_all "${1:-}" | tee "$BUILD/crash/mutants"
grep -q '^ok ' "$BUILD/crash/mutants" && ! grep -q '^not ok ' "$BUILD/crash/mutants"
