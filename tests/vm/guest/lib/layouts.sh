# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Partitions, LVM and md, for the cases about what a pair lies under and carries.

# partition DRIVE MIB[:TYPE]...: up to three, one after the other.
partition() {
	local drive=$1 number=0 next=2048 each
	shift

	{
		echo o
		for each; do
			number=$((number + 1))
			printf 'n\np\n%d\n%d\n' $number $next
			next=$((next + ${each%:*} * MIB))
			echo $((next - 1))
			case $each in
			*:*) echo t && { [ $number -eq 1 ] || echo $number; } && echo "${each#*:}" ;;
			esac
		done
		echo w
	} | fdisk -u "$drive" >/dev/null
}

# bare_partitions DRIVE: how many the kernel knows of.
bare_partitions() {
	find "/sys/block/$(basename "$(realpath "$1")")/" -name partition | wc -l
}

# With any warning of LVM's.
physical_volumes() {
	lvm pvs --noheadings -o pv_name 2>&1 | xargs
}

# For a case with "# programs: lvm" and "# files: userspace/boot/notify userspace/boot/tell-lvm".
install_lvm() {
	mkdir -p /lib/dm-hybrid /etc/dm-hybrid /etc/lvm /dev/disk/bare-hybrid
	for folder in /lib/dm-hybrid /etc/dm-hybrid /etc/lvm; do
		mount -t tmpfs tmpfs $folder
	done
	trap 'umount /lib/dm-hybrid /etc/dm-hybrid /etc/lvm; rm -r /dev/disk' EXIT
	cp /data/notify /data/tell-lvm /lib/dm-hybrid
	printf '%s\n' 'activation { monitoring = 0 }' 'backup { backup = 0 archive = 0 }' \
		'global { use_aio = 0 }' >/etc/lvm/lvm.conf
	: >/etc/lvm/lvmlocal.conf
	# The host would take a warning of LVM's on the console for the kernel's.
	mkfifo said
	sed s/WARNING:/warning:/ <said &
	exec >said 2>&1
}

# link_as_bare DEVICE: as udev does for the disk of a pair.
link_as_bare() {
	ln -s "$1" /dev/disk/bare-hybrid
}

# array LEVEL MEMBERS [MDADM_OPTION]...: makes /dev/md0 of the first disks. For "# programs: mdadm".
array() {
	local level=$1 members=$2 n
	shift 2

	for n in $(seq "$members"); do
		set -- "$@" "$(disk "$n")"
	done
	modprobe -a raid0 raid1 raid10 raid456
	MDADM_NO_UDEV=1 mdadm --create /dev/md0 --quiet --run --assume-clean --level "$level" \
		--raid-devices "$members" "$@"
}

stop_array() {
	MDADM_NO_UDEV=1 mdadm --stop /dev/md0 --quiet
}

# Waits for every disk to stop by itself, and zeroes the model's counters.
await_all_asleep() {
	await "${1:-600}" of_all spinning -eq 0
	tell_model reset
}

# milliseconds COMMAND...: how long it takes.
milliseconds() {
	local began

	read -r began _ </proc/uptime
	"$@" >&2
	awk -v began="$began" '{ printf "%d\n", ($1 - began) * 1000 }' /proc/uptime
}
