# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# create says what holds the flash and what to do, sees through stacked devices,
# and can be run again after a power cut at any point. See hybridctl-refusals too.

export HYBRIDCTL_STATE_DIR=/run/state

# refuses TEXT DISK FLASH [OPTION]...
refuses() {
	local text=$1
	shift

	tell_model reset
	fails_with "$text" hybridctl create home "$@" --yes
	expect model flash_writes -eq 0
}

# plans TEXT DISK FLASH
plans() {
	hybridctl create home "$2" "$3" --dry-run >plan 2>&1 || fail "$(cat plan)"
	contains "$1" cat plan
}

# encrypt NAME DEVICE
encrypt() {
	dmsetup create "$1" --table "0 $(sectors "$2") crypt cipher_null-ecb - 0 $2 0"
}

# make_array NAME DEVICE: with no superblock. Sets $MD to its folder in sysfs.
make_array() {
	MD=/sys/block/$1/md
	echo "$1" >/sys/module/md_mod/parameters/new_array
	echo none >"$MD/metadata_version"
	echo raid1 >"$MD/level"
	echo 1 >"$MD/raid_disks"
	echo 65536 >"$MD/component_size"
	cat "/sys/class/block/${2##*/}/dev" >"$MD/new_dev"
	echo 0 >"$MD/dev-${2##*/}/slot"
	echo active >"$MD/array_state"
}

modprobe raid1
drives disk_mib=256 flash_mib=128

make_array md0 "$FLASH"
refuses 'held by /dev/md0; stop that first' "$DISK" "$FLASH" --force
echo clear >"$MD/array_state"
# The magic number, version and place of an md superblock.
poke "$FLASH" 4096 '\0374\0116\0053\0251\01'
poke "$FLASH" 4240 '\010'
refuses 'Take it out of its array' "$DISK" "$FLASH"
contains linux_raid_member cat /tmp/complaint
poke "$FLASH" 4096 '\0'

make_array md1 "$DISK"
plans '/dev/md1 (64.0 MiB) keeps its contents' /dev/md1 "$FLASH"
echo clear >"$MD/array_state"

encrypt opened "$DISK"
dmsetup create volume --uuid LVM-test --table "0 $((128 * MIB)) linear /dev/mapper/opened 0"
refuses "Give $DISK as the disk" /dev/mapper/volume "$FLASH"
encrypt safe "$FLASH"
plans 'volume (128 MiB) keeps its contents' /dev/mapper/volume /dev/mapper/safe
dmsetup remove volume safe
refuses "Give $DISK as the disk" /dev/mapper/opened "$FLASH" --force
dmsetup remove opened

# One partition, of 64 MiB.
poke "$FLASH" 450 '\0203\0\0\0\0\010\0\0\0\0\02\0'
poke "$FLASH" 510 '\0125\0252'
blockdev --rereadpt "$FLASH"
part=${FLASH}1

command=1 was_cut=1
while [ "$was_cut" = 1 ]; do
	mkswap "$part" >/dev/null
	arm_cut $command
	hybridctl create home "$DISK" "$part" --yes --force >/dev/null
	was_cut=$(model cut)
	tell_model cut 0 "$SEED"
	hybridctl stop home --no-drain >/dev/null
	tell_model restore
	hybridctl create home "$DISK" "$part" --yes --force >/dev/null
	hybridctl detach home >/dev/null
	command=$((command + $(scaled 5 5 1)))
done
[ $command -gt 10 ] || fail "create wrote too little"

# As a create that was killed leaves it.
dmsetup create home --notable
hybridctl create home "$DISK" "$part" write_policy=read_write idle_writeback=off --yes
io write 8m 64k
hybridctl stop home --no-drain
refuses 'hybridctl recover DISK FLASH' "$DISK" "$part" --force
hybridctl recover "$DISK" "$part"
hybridctl create home "$DISK" "$part" --yes
verify
