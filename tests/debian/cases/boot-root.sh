# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The root gets a cache at the next boot, by way of initramfs-tools and of dracut. What one boot
# read, the next reads from flash. An initramfs that cannot load the module still finds the root.

. tests/debian/pairs.sh
disk ssd 1G rotation_rate=1
root=UUID=$(blkid -p -o value -s UUID "$work/root.img")
# Here create rebuilds the initramfs itself, as the hook must work on a live system.
prepare "echo '$root / ext4 defaults 0 1' >/etc/fstab
	sed -i s/^update_initramfs=.*/update_initramfs=yes/ /etc/initramfs-tools/update-initramfs.conf"

boot --append "root=$root"
guest <<'EOF'
fails_with 'holds /boot' hybridctl create system /dev/vda "$(drive ssd)" --next-boot --yes
# QEMU is this guest's boot loader, and takes its files from the host.
echo '/dev/disk/by-label/boot /boot ext4 noauto' >>/etc/fstab
hybridctl create system /dev/vda "$(drive ssd)" --next-boot --yes
sed -i s/^update_initramfs=.*/update_initramfs=no/ /etc/initramfs-tools/update-initramfs.conf
contains boot.early=on hybridctl config system
contains AllowHibernation=no systemd-analyze cat-config systemd/sleep.conf
EOF
shut_down
pull /etc/dm-hybrid
pull "/boot/initrd.img-$release"
prepare "dracut --quiet --no-hostonly --no-compress --nostrip \
		--modules 'dracut-systemd base udev-rules rootfs-block fs-lib dm-hybrid' \
		--drivers 'virtio_pci virtio_blk virtio_scsi sd_mod ext4 crc32c_generic' \
		/boot/dracut.img $release"
initramfs=$work/layer/boot/initrd.img-$release

boot_from "$initramfs" "root=$root" ssd
guest <<'EOF'
expect layers / = system
is_hidden /dev/vda
no_unit_failed
expect hybridctl get scan_mib -gt 0
expect unit_state dm-hybrid-watch@-.service = active
hybridctl set --save system write_policy=read_write idle_writeback=off
write_file /first 4
EOF
first=$(guest 'pair_status system read_misses')
shut_down

boot_from "$initramfs" "root=$root" ssd
second=$(guest 'pair_status system read_misses')
echo "read misses: $first in the first boot, $second in the second"
((second * 10 < first)) || fail "the second boot did not come from flash"
guest 'expect hybridctl get write_policy = read_write; files_are_intact; write_file /second 4'
cut_power

boot_from "$work/layer/boot/dracut.img" "root=$root" ssd
guest <<'EOF'
expect layers / = system
expect pair_status system mode = rw
files_are_intact
no_unit_failed
write_file /third 4
expect pair_status system dirty_kib -ge 4096
EOF
cut_power

boot_from "$initramfs" "root=$root module_blacklist=dm_hybrid" ssd
guest <<'EOF'
expect layers / = system
contains 'WITHOUT its cache' hybridctl status
contains cache.retired hybridctl config system
files_are_intact
hybridctl detach system --next-boot
[ ! -e /etc/dm-hybrid/system.pair ]
EOF
