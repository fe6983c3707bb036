#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# boot.sh GUEST CASE_FILE...: runs the cases in one boot of a staged guest, and
# prints a result for each. A failure may leave the kernel in any state, so the
# cases after one get a new boot. A case with SATA drives comes alone, and gets
# as many boots as it asks for.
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
boot=1
sata=()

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

# The "sata" line of a case gives the MiB of each drive on QEMU's AHCI controller.
make_sata_drives() {
	local mib port=0

	for mib in $(header "${cases[0]}" sata); do
		((port)) || sata=(-device 'ahci,id=ahci')
		truncate -s "${mib}M" "$work/sata$port"
		sata+=(-drive "if=none,id=sata$port,format=raw,cache=unsafe,file=$work/sata$port"
			-device "ide-hd,drive=sata$port,bus=ahci.$port,serial=SATA$port")
		port=$((port + 1))
	done
}

start_qemu() {
	# Time counts instructions and skips idle spells, so an hour takes seconds
	# and the host's load hardly shows. That works for one processor only.
	# An instruction lasts 2^CLOCK_SHIFT ns; a slow processor is quick to boot,
	# because the kernel's calibration loops spin for a fixed time.
	local own_shift own_mib cpu
	own_shift=$(header "${cases[0]}" clock)
	own_mib=$(header "${cases[0]}" memory)
	cpu=$(header "${cases[0]}" cpu)
	local clock=(-smp 1 -icount "shift=${CLOCK_SHIFT:-${own_shift:-2}},sleep=off" -rtc clock=vm)
	local mib=${own_mib:-$((${SOAK:-0} ? 1024 : 512))}
	local options=(console=ttyS0 loglevel=5 log_buf_len=4M panic=-1 oops=panic reboot=t
		sysctl.kernel.hung_task_panic=1 scsi_mod.scan=sync mitigations=off nokaslr
		norandmaps pty.legacy_count=0 nowatchdog tsc=reliable no_timer_check
		init_on_alloc=0 cryptomgr.notests "GUEST=$guest" "SOAK=${SOAK:-}" "BOOT=$boot")

	# The model drives are in RAM, so swapping the programs out to one would take more than it frees.
	options+=(rootfstype=ramfs)
	# Skipping would also skip the wait for the host's I/O, which would time out.
	((${#sata[@]} == 0)) || clock=(-smp 1)
	[[ $guest != *-smp ]] || clock=(-smp '2,sockets=2')
	# Tracking timers, work items and allocations is slow, so only debug-smp does it.
	[[ $guest != debug ]] || options+=(no_debug_objects)
	[[ $guest != debug-smp ]] || options+=(kmemleak=on)
	# On top of its RAM, a stock kernel gets memory that it takes for NVRAM.
	[[ $guest == debug* ]] || { mib=$((mib + 64)); options+=('memmap=64M!192M'); }
	exec 3< <(exec qemu-system-x86_64 -accel tcg -cpu "${cpu:-Nehalem}" "${clock[@]}" -m "$mib" \
		-no-reboot -nodefaults -display none -serial stdio -kernel "$stage/vmlinuz" \
		-initrd "$work/initramfs" -append "${options[*]}" "${sata[@]}" </dev/null 2>&1)
	qemu=$!
}

stop_qemu() {
	[[ -z $qemu ]] || kill "$qemu" 2>/dev/null || true
	qemu=
}

# Copies the console to the log up to the end of a case. Sets problem if it failed.
follow_case() {
	local deadline=$((SECONDS + case_seconds)) line again='' excuse excused=''

	excuse=$(header "${cases[0]}" excuse)
	while ((SECONDS < deadline)) && IFS= read -r -t $((deadline - SECONDS)) -u 3 line; do
		line=${line%$'\r'}
		echo "$line" >&4
		[[ -z ${VERBOSE:-} ]] || echo "  $line"
		if [[ $excuse && $line == *"$excuse"* ]]; then
			excused=1
		elif [[ $excused && $line == *'Call Trace:' ]]; then
			excused=
		elif [[ $line =~ $kernel_complaint ]]; then
			problem="the kernel complained"
		elif [[ $line =~ @@\ (ok|not\ ok)\ (.*) ]]; then
			echo "${BASH_REMATCH[1]} $guest/$name/${BASH_REMATCH[2]}"
		elif [[ $line == *'@@ boot again' ]]; then
			again=1
		elif [[ $line == *'@@ passed' ]]; then
			return
		elif [[ $line == *'@@ failed' ]]; then
			: "${problem:=failed}"
			return
		fi
	done
	if [[ $again && -z $problem ]] && ((SECONDS < deadline)); then
		boot=$((boot + 1))
		start_qemu
		follow_case
		return
	fi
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
make_sata_drives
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
