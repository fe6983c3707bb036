# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: lvm
# files: userspace/boot/notify userspace/boot/tell-lvm
#
# LVM uses the pair and never its bare disk, with a filter and with a devices file.

lies_on() {
	dmsetup deps -o devname group-volume | sed 's/.*: //'
}

drives flash_mib=170
install_lvm
lvm vgcreate group "$DISK"
lvm lvcreate -L 8M -n volume -Zn -an group

for devices_file in 0 1; do
	echo "devices { use_devicesfile = $devices_file }" >/etc/lvm/lvmlocal.conf
	[ $devices_file -eq 0 ] || lvm lvmdevices --adddev "$DISK"
	settings=$(cat /etc/lvm/*.conf)

	link_as_bare "$DISK"
	hybridctl create home "$DISK" "$FLASH" --yes
	expect lies_on = '(home)'
	expect physical_volumes = "$DEV"
	fails grep boot.early /etc/dm-hybrid/home.pair
	lvm lvextend -L +4M group/volume
	hybridctl stop home
	expect ls /dev/mapper = control
	fails lvm vgchange -ay group

	if [ $devices_file -eq 0 ]; then
		# As after a crash, with the flash busy: the pair cannot start, and LVM has no filter.
		rm /etc/dm-hybrid/hybrid-*.clean
		slice busy "$FLASH" 0 8
		fails hybridctl boot start home
		dmsetup remove busy
		fails_with busy lvm vgchange -ay --devices "$DISK" group
	fi
	hybridctl start home
	expect lies_on = '(home)'

	rm /dev/disk/bare-hybrid/*
	hybridctl detach home
	expect ls /dev/mapper = control
	expect physical_volumes = "$DISK"
	expect cat /etc/lvm/*.conf = "$settings"
done
lvm vgchange -ay group
expect sectors /dev/group/volume -eq $((16 * MIB))
lvm vgchange -an group

# Swap is on the SSD, but its group is not whole without the disk.
dd if=/dev/zero of="$FLASH" bs=1M count=1 conv=fsync status=none
partition "$FLASH" 96 64
echo 'devices { use_devicesfile = 0 }' >/etc/lvm/lvmlocal.conf
lvm vgextend --yes group "${FLASH}1"
lvm lvcreate -L 64M -n flash -Zn group "${FLASH}1"
fails_with 'out of reach at boot' hybridctl create home "$DISK" /dev/group/flash --yes
mkswap /dev/group/flash
swapon /dev/group/flash
link_as_bare "$DISK"
hybridctl create home "$DISK" "${FLASH}2" --yes
swapoff /dev/group/flash
contains boot.early=on hybridctl config home
lvm vgchange -an group
