#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# boot.sh GUEST CASE_FILE...: runs the cases in one boot of a staged guest, and
# prints a result for each. A failure may leave the kernel in any state, so the
# cases after one get a new boot.
set -euo pipefail
# shellcheck source=tests/vm/host.sh
. "$(dirname "$0")/host.sh"

guest=$1
shift
cases=("$@")
stage=$BUILD/vm/${guest%-smp}
logs=$BUILD/vm/logs/$guest
case_seconds=$((${SOAK:-0} ? 7200 : 600))
kernel_complaint='BUG:|WARNING:|Oops|UBSAN:|ODEBUG:|INFO: (task|trying)|rcu: INFO|Out of memory'
kernel_complaint+='|Kernel panic|general protection|Call Trace:'
qemu=

make_initramfs() {
	local file program

	rm -rf "$work/root"
	mkdir -p "$work/root"/{cases,data}
	for file in "${cases[@]}"; do
		cp "$file" "$work/root/cases"
		basename "$file" .sh >>"$work/root/cases/order"
		for program in $(header "$file" programs); do
			add_programs "$work/root" "$program"
		done
		header "$file" files | xargs -r cp -rt "$work/root/data"
	done
	{ cat "$stage/initramfs"; archive "$work/root"; } >"$work/initramfs"
}

start_qemu() {
	# Time counts instructions and skips idle spells, so an hour takes seconds
	# and the host's load hardly shows. That works for one processor only.
	# An instruction lasts 2^CLOCK_SHIFT ns; a slow processor is quick to boot,
	# because the kernel's calibration loops spin for a fixed time.
	local clock=(-smp 1 -icount "shift=${CLOCK_SHIFT:-2},sleep=off" -rtc clock=vm)
	local options=(console=ttyS0 loglevel=5 log_buf_len=4M panic=-1 oops=panic reboot=t
		sysctl.kernel.hung_task_panic=1 scsi_mod.scan=sync mitigations=off nokaslr
		norandmaps pty.legacy_count=0 nowatchdog tsc=reliable no_timer_check
		init_on_alloc=0 cryptomgr.notests "GUEST=$guest" "SOAK=${SOAK:-}")

	[[ $guest != *-smp ]] || clock=(-smp '2,sockets=2')
	# Tracking timers and work items is slow, so only debug-smp does it.
	[[ $guest != debug ]] || options+=(no_debug_objects)
	exec 3< <(exec qemu-system-x86_64 -accel tcg -cpu Nehalem "${clock[@]}" -m 512 \
		-no-reboot -nodefaults -display none -serial stdio -kernel "$stage/vmlinuz" \
		-initrd "$work/initramfs" -append "${options[*]}" </dev/null 2>&1)
	qemu=$!
}

stop_qemu() {
	[[ -z $qemu ]] || kill "$qemu" 2>/dev/null || true
	qemu=
}

# Copies the console to the log up to the end of a case. Sets problem if it failed.
follow_case() {
	local deadline=$((SECONDS + case_seconds)) line

	while ((SECONDS < deadline)) && IFS= read -r -t $((deadline - SECONDS)) -u 3 line; do
		line=${line%$'\r'}
		echo "$line" >&4
		[[ -z ${VERBOSE:-} ]] || echo "  $line"
		if [[ $line =~ $kernel_complaint ]]; then
			problem="the kernel complained"
		elif [[ $line =~ @@\ (ok|not\ ok)\ (.*) ]]; then
			echo "${BASH_REMATCH[1]} $guest/$name/${BASH_REMATCH[2]}"
		elif [[ $line == *'@@ passed' ]]; then
			return
		elif [[ $line == *'@@ failed' ]]; then
			: "${problem:=failed}"
			return
		fi
	done
	((SECONDS < deadline)) || : "${problem:=no result after $case_seconds s}"
	: "${problem:=the guest died}"
}

report() {
	if [[ -z $problem ]]; then
		echo "ok $guest/$name ($((SECONDS - started)) s)"
		return
	fi
	echo "not ok $guest/$name: $problem; see $log"
	{ grep -aE -m 1 -A 30 "$kernel_complaint" "$log" || tail -n 20 "$log"; } | sed 's/^/#   /'
}

mkdir -p "$logs"
work=$(mktemp -d)
trap 'stop_qemu; rm -rf "$work"' EXIT
while ((${#cases[@]})); do
	if [[ -z $qemu ]]; then
		make_initramfs
		start_qemu
	fi
	name=$(basename "${cases[0]}" .sh)
	log=$logs/$name.log started=$SECONDS problem=
	follow_case 4>"$log"
	report
	[[ -z $problem ]] || stop_qemu
	cases=("${cases[@]:1}")
done
