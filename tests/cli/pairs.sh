# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Wrong and older caches, on the drives of pretend.c. run.sh sources this after recovery.sh.

pretending() {
	LD_PRELOAD=$PWD/pretend.so gives "$@"
}

# plug LETTER IMAGE [SERIAL]: a copy of the image becomes /dev/fake-LETTER.
plug() {
	local folder

	folder=sys/dev/block/4000:$(printf %d "'$1")
	mkdir -p dev "$folder"
	cp "$2" "dev/fake-$1"
	[[ $2 != flash* ]] || truncate -s 64M "dev/fake-$1"
	echo "DEVNAME=fake-$1" >"$folder/uevent"
	echo "${3:-$1}" >"$folder/serial"
	echo $(($(stat -c %s "dev/fake-$1") / 512)) >"$folder/size"
}

# home [clean]: a stopped pair of a and b. c has another, dirty cache that fits the disk.
home() {
	rm -rf sys dev
	fresh 1 other && mv flash.img flash.other && fresh 1 "$@" &&
		plug a disk.img && plug b flash.img && plug c flash.other &&
		pretending 0 running start home /dev/fake-a /dev/fake-b
}

# wipe LETTER [KIB]
wipe() {
	dd if=/dev/zero of="dev/fake-$1" bs="${2:-256}k" count=1 conv=notrunc status=none
}

# declines TEXT ARGUMENT...: and changes neither the drives nor the record.
declines() {
	local before

	before=$(cksum dev/* state/home.pair)
	pretending 1 "$@" && [[ $(cksum dev/* state/home.pair) == "$before" ]]
}

home_recovers() {
	pretending 0 forgotten recover home && cmp dev/fake-a whole.img
}

case_start_over_dirty() {
	home && declines 'is the disk of home' start home /dev/fake-a /dev/fake-c &&
		declines 'is the disk of home' start other /dev/fake-a /dev/fake-c accept_disk=on &&
		home_recovers
}

# case_replaced NAME
case_replaced() {
	home && wipe c && declines 'is the disk of home' create "$1" /dev/fake-a /dev/fake-c --yes &&
		pretending 0 running create "$1" /dev/fake-a /dev/fake-c --yes --discard-dirty &&
		pretending 1 'was given up' start "$1" /dev/fake-a /dev/fake-b &&
		pretending 1 'was given up' recover /dev/fake-a /dev/fake-b && cmp dev/fake-a disk.img
}

case_replaced_while_clean() {
	home clean && ./cache-image 2 clean && plug c flash.img &&
		pretending 0 running start home /dev/fake-a /dev/fake-c &&
		declines 'was given up' start home /dev/fake-a /dev/fake-b &&
		pretending 0 running start home /dev/fake-a /dev/fake-b accept_disk=on &&
		pretending 0 running start home
}

case_erase_unlabelled() {
	home && wipe b 4 && declines 'of dirty data' create home /dev/fake-a /dev/fake-b --yes --force &&
		wipe c && declines 'is the disk of home' create home /dev/fake-a /dev/fake-c --yes &&
		home_recovers && pretending 0 running create home /dev/fake-a /dev/fake-b --yes
}

case_flash_away() {
	home && rm -r sys/dev/block/4000:98 && mv dev/fake-b away &&
		declines 'flash is missing' start home /dev/fake-a /dev/fake-c &&
		wipe c && declines 'flash is missing' create home /dev/fake-a /dev/fake-c --yes &&
		plug b away && home_recovers
}

case_overwritten() {
	home && spoil dev/fake-b 0 0 && declines --accept-loss recover home &&
		pretending 0 'cannot be known' recover home --accept-loss && cmp dev/fake-a disk.img
}

case_copy_of_disk() {
	home && declines 'is /dev/fake-a' recover disk.img /dev/fake-b &&
		pretending 0 forgotten recover disk.img /dev/fake-b --accept-disk && cmp disk.img whole.img
}

case_other_flash() {
	home && declines 'is on /dev/fake-b' recover /dev/fake-a /dev/fake-c &&
		declines 'is on /dev/fake-b' recover /dev/fake-a flash.img &&
		: >empty && declines 'is on /dev/fake-b' recover /dev/fake-a empty --accept-loss &&
		pretending 0 forgotten recover /dev/fake-a flash.img --accept-disk && cmp dev/fake-a whole.img
}

case_retired_copy() {
	home && pretending 0 complete recover disk.img flash.img &&
		declines 'retired copy' recover /dev/fake-a flash.img --accept-disk &&
		plug b flash.img copy && declines 'cannot find or read the flash' recover home &&
		plug c flash.img b && pretending 0 forgotten recover home
}

# As after a detach that died, and a resume of the retired table.
case_formatted_anew() {
	home && plug b flash.other && declines 'another cache' recover home --accept-loss &&
		pretending 0 complete recover /dev/fake-a /dev/fake-b && cmp dev/fake-a whole.img &&
		pretending 0 forgotten recover home --accept-loss
}

case_detached() {
	home && pretending 0 complete recover disk.img flash.img && plug b flash.img &&
		pretending 0 'nothing left' detach home &&
		pretending 1 'was given up' recover /dev/fake-a flash.before
}

# case_flash_reused NAME
case_flash_reused() {
	home clean && plug c disk.img &&
		pretending 0 'ends the pair home' create "$1" /dev/fake-c /dev/fake-b --yes &&
		! grep -r --include='*.pair' 'disk.identity=0@a$' state &&
		pretending 0 '' boot describe 4000:99 && grep DM_HYBRID_BARE out &&
		! LD_PRELOAD=$PWD/pretend.so "$hybridctl" boot describe 4000:97 | grep DM_HYBRID_BARE
}

case_copy_reused() {
	home clean && cp dev/fake-b flash.copy && plug c flash.copy && rm -r sys/dev/block/4000:98 &&
		plug b disk.img other && pretending 0 running create other /dev/fake-b /dev/fake-c --yes &&
		test -e state/home.pair
}

# in_usb_case LETTER [SERIAL]: the kernel knows no name for that drive, and udev this one.
in_usb_case() {
	local number

	number=4000:$(printf %d "'$1")
	mkdir -p sys/usb1 run/udev/data
	if [[ ! -L sys/dev/block/$number ]]; then
		rm "sys/dev/block/$number/serial"
		mv "sys/dev/block/$number" sys/usb1
		ln -s "../../usb1/$number" sys/dev/block
	fi
	printf 'E:ID_SERIAL=Case_%s-0:0\nE:ID_SERIAL_SHORT=%s\n' "${2:-}" "${2:-}" \
		>"run/udev/data/b$number"
}

# usb_home [SERIAL]: c is a copy of the disk a, in a case like it.
usb_home() {
	rm -rf sys dev run
	fresh 1 && plug a disk.img && plug b flash.img && plug c disk.img &&
		in_usb_case a "${1:-}" && in_usb_case c two &&
		pretending 0 running start home /dev/fake-a /dev/fake-b
}

is_hidden() {
	pretending 0 '' boot describe "4000:$(printf %d "'$1")" && grep -q DM_HYBRID_BARE out
}

case_usb_twin() {
	usb_home 'o#ne' && is_hidden a && ! is_hidden c &&
		declines 'is not the disk' start home /dev/fake-c /dev/fake-b &&
		in_usb_case a two && in_usb_case c 'o#ne' && is_hidden c && ! is_hidden a &&
		rm -r sys/dev/block/4000:99 && declines 'cannot find the disk' start home &&
		declines 'is not the disk' recover /dev/fake-a /dev/fake-b &&
		pretending 0 running start home /dev/fake-a /dev/fake-b accept_disk=on && is_hidden a
}

case_usb_event() {
	usb_home one && rm run/udev/data/* && ! is_hidden a &&
		SUBSYSTEM=block MAJOR=4000 MINOR=97 ID_SERIAL=Case_one-0:0 ID_SERIAL_SHORT=one is_hidden a
}

case_usb_unnamed() {
	usb_home && grep -x disk.identity= state/home.pair && rm -r sys/dev/block/4000:99 &&
		in_usb_case a one && pretending 0 running start home && is_hidden a &&
		rm -r run && home_recovers
}

# saved_with LINE...: home has these settings too.
saved_with() {
	home && printf '%s\n' dirty_limit=60 "$@" >>state/home.pair && rm table
}

# started_without KEY: with a warning, and with the other setting.
started_without() {
	grep "warning: .*skipping .*$1" err && grep 'dirty_limit 60' table && ! grep "$1" table &&
		grep "^$1=" state/home.pair
}

# case_setting_gone ARGUMENT...
case_setting_gone() {
	saved_with long_gone=on && pretending 0 running "$@" &&
		started_without long_gone
}

case_module_lacks() {
	saved_with wake_budget=7 && MODULE_LACKS=wake_budget pretending 0 running start home &&
		started_without wake_budget &&
		MODULE_LACKS=wake_budget pretending 1 'refused to start' start home wake_budget=8
}

# mapped MINOR NAME UUID [LOWER MINOR]...: a device-mapper device of pretend.c's major.
mapped() {
	local folder=sys/dev/block/4000:$1 lower

	mkdir -p "$folder/dm"
	echo "$2" >"$folder/dm/name"
	echo "$3" >"$folder/dm/uuid"
	for lower in "${@:4}"; do
		mkdir -p "$folder/slaves/$lower"
		echo "4000:$lower" >"$folder/slaves/$lower/dev"
	done
}

# with_fstab SOURCE STATUS TEXT ARGUMENT...: fstab has that source for ./point.
with_fstab() {
	mkdir -p point/folder
	echo "$1 $(realpath point) ext4 defaults" >fstab
	LIBMOUNT_FSTAB=fstab pretending "${@:2}"
}

# A stopped pair.
case_mount_point() {
	local source=/dev/mapper/home

	home && with_fstab $source 0 cache.uuid= config ./point &&
		LD_PRELOAD=$PWD/pretend.so LIBMOUNT_FSTAB=fstab \
			"$hybridctl" set --save point/ dirty_limit=61 &&
		grep dirty_limit=61 state/home.pair && with_fstab $source 0 sound check ./point &&
		with_fstab $source 0 '/dev/mapper/home is running' start ./point &&
		with_fstab $source 2 'is no mount point' detach point/folder &&
		with_fstab $source 2 'has a slash' create ./point /dev/fake-a /dev/fake-b &&
		with_fstab $source 0 forgotten recover ./point && cmp dev/fake-a whole.img
}

# c is a logical volume on LUKS.
case_mount_point_above() {
	home && mkdir -p dev/disk/by-uuid && ln -s ../../fake-c dev/disk/by-uuid/12-ab &&
		with_fstab UUID=12-ab 1 'leads to no hybrid device' config ./point &&
		mapped 1 home HYBRID-1 97 98 && mapped 2 layer-luks CRYPT-LUKS2-2 1 &&
		mapped 99 layer-lv LVM-3 2 &&
		with_fstab UUID=12-ab 0 cache.uuid= config ./point &&
		mapped 3 other HYBRID-3 && mapped 99 layer-lv LVM-3 3 &&
		with_fstab /dev/fake-c 1 'is on 2 hybrid devices' config ./point && grep -x '  other' err
}

check 'pairs: the pretence builds' "${CC:-cc}" -D_GNU_SOURCE -Wall -Werror -shared -fPIC \
	-o pretend.so "$top/tests/cli/pretend.c"
check 'pairs: no cache is started over one with dirty data' case_start_over_dirty
check 'pairs: a replaced cache stays out' case_replaced home
check 'pairs: the same under another name' case_replaced other
check 'pairs: so does a clean one, until it is accepted' case_replaced_while_clean
check 'pairs: dirty data under a zeroed label is not erased' case_erase_unlabelled
check 'pairs: missing flash is not replaced unasked' case_flash_away
check 'pairs: overwritten flash can be given up' case_overwritten
check 'pairs: recovering to a copy of the disk needs consent' case_copy_of_disk
check 'pairs: so does recovering from other flash' case_other_flash
check 'pairs: a retired copy does not vouch for the disk' case_retired_copy
check 'pairs: a newer cache is not given up as missing' case_formatted_anew
check 'pairs: a copy from before a detach stays out' case_detached
check 'pairs: a pair whose clean flash is reused frees its disk' case_flash_reused other
check 'pairs: so it does if its name is reused too' case_flash_reused home
check 'pairs: erasing a copy of its flash frees nothing' case_copy_reused
check 'pairs: a USB disk is told from its twin' case_usb_twin
check 'pairs: and known in its first event' case_usb_event
check 'pairs: and found if its record or the system lacks the serial number' case_usb_unnamed
check 'pairs: start skips a setting that no longer exists' case_setting_gone start home
check 'pairs: so does boot' case_setting_gone boot start home
check 'pairs: and one that the module lacks, unless it is typed' case_module_lacks
check 'pairs: a mount point in fstab stands for a name, but no folder in it' case_mount_point
check 'pairs: also through LUKS and LVM, if it leads to one pair' case_mount_point_above
check 'pairs: a mount point on no pair' gives 1 '/proc is not on a hybrid device' drain /proc
rm -rf state sys dev run
