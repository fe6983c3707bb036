# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Starts and stops the guest, and runs commands in it.

qemu=
request=0
: "${PATIENCE:=300}" "${MEMORY_MIB:=1024}"

running() {
	[[ -n $qemu ]] && kill -0 "$qemu" 2>/dev/null
}

# Sends a script, and prints its output. Returns 124 if nothing comes for so many seconds.
ask() {
	local deadline=$((SECONDS + $1)) number=$BASHPID.$((++request)) line part

	printf '%s %q\n' "$number" "$2" >&5
	while ((SECONDS < deadline)) && running; do
		IFS= read -r -t 1 -u 6 part || { line+=$part; continue; }
		line+=$part
		if [[ $line =~ ^(.*)@@\ ([0-9.]+)\ ([0-9]+)$ ]]; then
			printf %s "${BASH_REMATCH[1]}"
			[[ ${BASH_REMATCH[2]} != "$number" ]] || return "${BASH_REMATCH[3]}"
		else
			printf '%s\n' "$line"
		fi
		line=
	done
	return 124
}

# guest SCRIPT, or guest <<EOF: runs it as root under "set -eu", with tests/vm/guest/lib loaded.
guest() {
	local script=${*:-$(cat)} status=0

	echo "[$SECONDS s] guest: $script" >&7
	if [[ /dev/stdout -ef /dev/fd/7 ]]; then
		ask "$PATIENCE" "$script" || status=$?
	else
		ask "$PATIENCE" "$script" | tee -a /dev/fd/7 || status=$?
	fi
	# A guest that says nothing must not count as a command that was meant to fail.
	((status != 124)) || { touch "$work/silent"; fail "the guest did not answer: $script"; }
	return $status
}

# start_qemu INITRAMFS KERNEL_ARGUMENTS DISK...
# Most options save time. Without norandmaps, QEMU translates libc anew for every process.
# The clock counts instructions while the guest is busy, so a loaded host causes no timeouts.
# With SKIP_IDLE_TIME it jumps while the guest waits, also for the host, so timeouts are turned off.
start_qemu() {
	local sleep=on name drives=() options=(root=/dev/vda console=ttyS0 loglevel=5 panic=-1 oops=panic
		mitigations=off nokaslr nowatchdog tsc=reliable no_timer_check init_on_alloc=0
		cryptomgr.notests scsi_mod.scan=sync apparmor=0 audit=0 raid=noautodetect
		norandmaps pty.legacy_count=0 8250.nr_uarts=1 modprobe.blacklist=ip_tables
		'initcall_blacklist=btf_module_init,trace_eval_init,ftrace_check_for_weak_functions'
		systemd.log_color=0 "$2")

	if [[ ${SKIP_IDLE_TIME:-} ]]; then
		sleep=off
		options+=(systemd.default_{timeout_start,device_timeout}_sec=infinity systemd.service_watchdogs=0
			udev.event_timeout=1000000 sysctl.kernel.hung_task_timeout_secs=0)
	fi
	for name in "${@:3}"; do
		drives+=(-drive "$(disk_drive "$name")" -device "$(disk_device "$name")")
	done
	rm -f "$work"/{agent,monitor}.{in,out}
	mkfifo "$work"/{agent,monitor}.{in,out}
	exec 5<>"$work/agent.in" 6<>"$work/agent.out"
	qemu-system-x86_64 -accel tcg -cpu Westmere -m "$MEMORY_MIB" -no-reboot -nodefaults \
		-icount "shift=2,sleep=$sleep" -display none -monitor "pipe:$work/monitor" \
		-chardev "file,id=console,path=$console,append=on" -serial chardev:console \
		-chardev "pipe,id=agent,path=$work/agent" -device virtio-serial \
		-device virtserialport,chardev=agent -device virtio-rng \
		-drive "$(disk_drive root)" -device virtio-blk,drive=drive-root,serial=root \
		-device virtio-scsi "${drives[@]}" -kernel "$image/root/boot/vmlinuz-$release" \
		-initrd "$1" -append "${options[*]}" </dev/null &
	qemu=$!
}

await_agent() {
	local deadline=$((SECONDS + PATIENCE))

	until ask 2 true; do
		running || fail "the guest died while booting"
		((SECONDS < deadline)) || fail "the guest did not boot in $PATIENCE s"
	done
}

# Fails unless the boot ends in the default target. Units may have failed.
await_boot() {
	guest 'systemctl is-system-running --wait >/dev/null || systemctl --failed --no-legend
		expect systemctl is-active multi-user.target = active
		udevadm settle'
}

# boot [--initramfs] [--no-wait] [--append KERNEL_ARGUMENTS] [DISK]...
# Boots with these disks in this order, by default all. --initramfs takes the guest's own
# /boot/initrd.img-RELEASE. --no-wait returns at once; await_agent and await_boot then wait.
boot() {
	local initramfs=$stage/initramfs wait=yes arguments=

	[[ -z $qemu ]] || fail "the guest is already on"
	while [[ ${1:-} == --* ]]; do
		case $1 in
		--initramfs)
			initramfs=$work/layer/boot/initrd.img-$release
			pull "/boot/initrd.img-$release"
			;;
		--no-wait) wait= ;;
		--append) arguments=$2; shift ;;
		*) fail "boot has no option $1" ;;
		esac
		shift
	done
	(($#)) || set -- "${disk_names[@]}"
	echo "[$SECONDS s] boot: $*" | tee -a "$console"
	start_qemu "$initramfs" "$arguments" "$@"
	[[ -z $wait ]] || { await_agent && await_boot; }
}

await_off() {
	local deadline=$((SECONDS + PATIENCE))

	while running; do
		((SECONDS < deadline)) || fail "the guest did not stop in $PATIENCE s"
		sleep 0.2
	done
	qemu=
}

# shut_down [SCRIPT]: runs a script that ends with the power off, by default an orderly shutdown.
shut_down() {
	echo "[$SECONDS s] shut down"
	printf '0 %q\n' "${1:-systemctl poweroff}" >&5
	await_off
}

# What is in the guest's RAM is lost. What its disks have acknowledged is kept, flushed or not.
cut_power() {
	[[ -z $qemu ]] || { kill -KILL "$qemu" && wait "$qemu"; } 2>/dev/null || true
	qemu=
}

# monitor COMMAND: one of QEMU's own, such as system_wakeup.
monitor() {
	echo "$*" >"$work/monitor.in"
}

plug() {
	monitor "drive_add 0 $(disk_drive "$1")"
	monitor "device_add $(disk_device "$1")"
}

unplug() {
	monitor "device_del $1"
}
