# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# start finds a pair after its devices have changed names, and never guesses.
# guests: 6.12 6.1

export HYBRIDCTL_STATE_DIR=/run/state

# plug FILE...: as loop0, loop1 and so on, all attached anew.
plug() {
	local number=0 file

	for file; do
		losetup -d /dev/loop$number 2>/dev/null || true
		losetup /dev/loop$number "$file"
		number=$((number + 1))
	done
}

[ -b /dev/loop0 ] || modprobe loop
truncate -s 64M disk-a flash-a disk-b flash-b
plug disk-a flash-a disk-b flash-b
hybridctl create a /dev/loop0 /dev/loop1 --yes
hybridctl create b /dev/loop2 /dev/loop3 --yes
poke /dev/mapper/a 1048576 first
poke /dev/mapper/b 1048576 second
fails_with 'NAME is needed' hybridctl why
fails_with 'cannot stop' hybridctl sleep a
hybridctl stop a --no-drain
hybridctl stop b --no-drain

plug disk-b flash-b disk-a flash-a
contains 'disk /dev/loop2, flash /dev/loop3' hybridctl start a
contains 'disk /dev/loop0, flash /dev/loop1' hybridctl start b
expect dd if=/dev/mapper/a bs=1 skip=1048576 count=5 status=none = first
expect dd if=/dev/mapper/b bs=1 skip=1048576 count=6 status=none = second
hybridctl stop a --no-drain
hybridctl stop b --no-drain

cp flash-a clone
plug disk-a flash-a clone flash-b
fails_with '2 devices look like the flash' hybridctl start a
fails_with 'cannot find the disk' hybridctl start b
plug disk-a disk-b clone clone
fails_with 'cannot find the flash' hybridctl start b

# A start that was killed leaves a table that was never resumed.
plug disk-a flash-a disk-b flash-b
dmsetup create a --notable
dmsetup load a --table '0 131072 hybrid /dev/loop0 /dev/loop1 0'
hybridctl start a
expect dd if=/dev/mapper/a bs=1 skip=1048576 count=5 status=none = first
dmsetup create b --notable
contains 'never started' hybridctl stop b
