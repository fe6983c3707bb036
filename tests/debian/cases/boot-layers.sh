# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# S29: a whole drive with a file system and LVM in its partitions gets a cache at the next boot,
# with LVM's filter and then with its devices file, in the initramfs. No setting is edited by hand.

. tests/debian/pairs.sh
disk hdd 512M rotation_rate=5400
printf '%s\n' ,64M, ,,V | sfdisk -q --label gpt "$work/hdd.img"
disk plain 64M rotation_rate=5400
printf '%s\n' ,1M,21686148-6449-6E6F-744E-656564454649 | sfdisk -q --label gpt "$work/plain.img"
ssd ssd

boot
guest <<'EOF'
disk=$(drive hdd)
fails_with 'a BIOS boot partition' hybridctl create data "$(drive plain)" "$(drive ssd)" --yes
cksum /etc/lvm/*.conf >/root/settings
add_mount "$disk-part1" /a
vgcreate -q group "$disk-part2"
lvcreate -q -L 32M -n volume group
add_mount /dev/group/volume /b
write_file /a/before 1

sed -i "s|^[^ ]* /a |$disk-part1 /a |" /etc/fstab
fails_with 'Name it by the UUID=' hybridctl create data "$disk" "$(drive ssd)" --next-boot --yes
sed -i "s|^[^ ]* /a |PARTUUID=$(property "$disk-part1" ID_PART_ENTRY_UUID) /a |" /etc/fstab
hybridctl create data "$disk" "$(drive ssd)" --next-boot --yes
lvextend -q -L +4M group/volume
EOF
shut_down

boot ssd hdd
guest <<'EOF'
disk=$(drive hdd)
expect findmnt -n -o SOURCE /a = /dev/mapper/data1
expect layers /b = 'group-volume data'
expect physical_volumes = /dev/mapper/data2
expect bare_partitions "$disk" -eq 0
partx --add "$disk"
await 60 bare_partitions "$disk" -eq 0
lvextend -q -L +4M group/volume
write_file /b/cached 1
no_unit_failed

systemctl stop a.mount b.mount
hybridctl stop data
expect ls /dev/mapper = control
fails vgchange -ay group
hybridctl start data
systemctl start a.mount b.mount
files_are_intact

systemctl stop a.mount b.mount
hybridctl detach data
udevadm settle
expect physical_volumes = "$(realpath "$disk-part2")"
cksum /etc/lvm/*.conf | diff /root/settings -

echo 'devices { use_devicesfile = 1 }' >>/etc/lvm/lvmlocal.conf
lvm vgimportdevices -q group
hybridctl create data "$disk" "$(drive ssd)" --next-boot --yes
hybridctl set --save data boot.early=on
EOF
shut_down
pull /etc/dm-hybrid
pull /etc/lvm
prepare "update-initramfs -c -k $release"

boot --initramfs hdd ssd
guest <<'EOF'
disk=$(drive hdd)
expect cat /run/dm-hybrid-boot/data.early = finished
expect layers /b = 'group-volume data'
expect physical_volumes = /dev/mapper/data2
files_are_intact
no_unit_failed

hybridctl detach data
udevadm settle
is_hidden "$disk-part1"
systemctl stop a.mount b.mount
dmsetup remove group-volume data1 data2 data
await 60 property "$disk-part1" ID_FS_TYPE = ext4
udevadm settle
expect physical_volumes = "$(realpath "$disk-part2")"
EOF
