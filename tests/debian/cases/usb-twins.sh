# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# S31: a usb-storage disk, of which the kernel knows no serial number, is told from
# an exact copy in a case like it, and its pair starts by itself when it arrives.

. tests/debian/pairs.sh
hdd one
hdd twin
ssd flash

# The image has no USB drivers.
for module in common/usb-common core/usbcore host/xhci-{hcd,pci} storage/usb-storage; do
	push /lib/modules/"$release"/kernel/drivers/usb/"$module".ko* "/usr/lib/modules/$release/extra"
done
prepare "depmod $release"

# plug_usb NAME
plug_usb() {
	monitor "drive_add 0 $(disk_drive "$1")"
	monitor "device_add usb-storage,id=$1,drive=drive-$1,serial=$1"
	guest "await 120 sh -c 'ls /dev/disk/by-id | grep -c _$1-0:0-part1 || true' -eq 1
		udevadm settle"
}

usb=/dev/disk/by-id/usb-QEMU_QEMU_HARDDISK

boot flash
monitor 'device_add qemu-xhci'
plug_usb one
guest <<EOF
fails cat /sys/block/\$(basename \$(realpath ${usb}_one-0:0))/device/wwid
mke2fs -q -t ext4 ${usb}_one-0:0-part1
udevadm settle
hybridctl create home ${usb}_one-0:0-part1 "\$(drive flash)" --yes
is_hidden ${usb}_one-0:0-part1
hybridctl stop home
EOF
unplug one
guest "await 60 sh -c 'ls /dev/disk/by-id | grep -c usb- || true' -eq 0"
cp --sparse=always "$work/one.img" "$work/twin.img"

plug_usb twin
guest <<EOF
expect property ${usb}_twin-0:0-part1 ID_FS_TYPE = ext4
fails_with 'cannot find the disk' hybridctl start home
fails_with 'is not the disk' hybridctl start home ${usb}_twin-0:0-part1 "\$(drive flash)"
EOF

plug_usb one
guest <<EOF
is_hidden ${usb}_one-0:0-part1
await 60 sh -c 'dmsetup status | grep -c "^home: .* hybrid mode=rw" || true' -eq 1
contains "(\$(basename \$(realpath ${usb}_one-0:0-part1)))" dmsetup deps -o blkdevname home
EOF
