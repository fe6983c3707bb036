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

drives flash_mib=64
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
	lvm lvextend -L +4M group/volume
	hybridctl stop home
	expect ls /dev/mapper = control
	fails lvm vgchange -ay group

	if [ $devices_file -eq 0 ]; then
		# The flash is busy, so the pair cannot start, and no filter stands in LVM's way.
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
