# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: cryptsetup mkfs.btrfs
#
# An opened LUKS volume is refused with commands that work as they are printed. A mount
# point above it then stands for the pair's name. A saved setting that is gone stops nothing.

export HYBRIDCTL_STATE_DIR=/run/state
drives flash_mib=64
modprobe btrfs
echo password >key
cryptsetup -q luksFormat --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --key-file key \
	--luks2-keyslots-size 256k "$DISK" >/dev/null
cryptsetup open --key-file key "$DISK" home
fails_with 'cryptsetup close /dev/mapper/home' hybridctl create other "$DISK" "$FLASH" --yes
fails hybridctl create home /dev/mapper/home "$FLASH" dirty_limit=60 2>refusal
contains "hybridctl create home-cache $DISK $FLASH dirty_limit=60 --next-boot" cat refusal
sed -n '/--next-boot/d; s/ open / open --key-file key /; s/ create / create --yes /; /^    /p' refusal >typed
sh -e typed

slice volume /dev/mapper/home 0 $((200 * MIB))
for type in ext4 btrfs; do
	make_volume $type /dev/mapper/volume
	mount -t $type /dev/mapper/volume /mnt
	mkdir /mnt/folder
	contains 'home-cache: running' hybridctl status /mnt
	expect hybridctl get /mnt/ dirty_limit -eq 60
	contains '"name": "home-cache"' hybridctl why /mnt --json
	contains 'Drained home-cache' hybridctl drain /mnt
	contains 'home-cache already covers' hybridctl grow /mnt
	contains 'disk of home-cache is spinning' hybridctl wake /mnt
	contains dirty_limit=60 hybridctl config /mnt
	contains 'home-cache: /mnt' sh -c 'hybridctl doctor /mnt || true'
	fails_with 'home-cache is in use' hybridctl stop /mnt
	fails_with 'is no mount point' hybridctl detach /mnt/folder
	umount /mnt
	fails_with 'is no mount point' hybridctl detach /mnt
	dd if=/dev/zero of=/dev/mapper/volume bs=128k count=1 conv=fsync status=none
done
fails_with '/proc is not on a hybrid device' hybridctl status /proc
dmsetup remove volume
cryptsetup close home

hybridctl stop home-cache
printf '%s\n' long_gone=on battery.long_gone=off boot.early=on >>$HYBRIDCTL_STATE_DIR/home-cache.pair
contains 'skipping unknown key "long_gone"' sh -c 'hybridctl boot early 2>&1'
expect hybridctl get home-cache dirty_limit -eq 60
hybridctl stop home-cache
contains 'skipping unknown key "long_gone"' sh -c 'hybridctl start home-cache 2>&1'
contains 'long_gone, which is no setting' sh -c 'hybridctl doctor || true'
hybridctl detach home-cache
