# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# S9, S17 and S24: two pairs from a plain create, one dirty and one clean under LVM, come back
# after a power cut, their drives reordered and their flash late. Then a bare disk is changed by hand.

. tests/debian/pairs.sh
hdd hdd-a
hdd hdd-b
ssd ssd-a
ssd ssd-b

boot hdd-a ssd-a hdd-b ssd-b
guest <<'EOF'
mke2fs -q -t ext4 -L old "$(drive hdd-a)-part1"
udevadm settle
hybridctl create a "$(drive hdd-a)-part1" "$(drive ssd-a)" --yes write_policy=read_write
hybridctl set --save a idle_writeback=off
is_hidden "$(drive hdd-a)-part1"
expect realpath /dev/disk/by-label/old = "$(realpath /dev/mapper/a)"
wipefs -qa /dev/mapper/a
add_mount /dev/mapper/a /a x-systemd.device-timeout=600
sync
hybridctl drain a
write_file /a/hot 64

hybridctl create 'b-2 %i' "$(drive hdd-b)-part1" "$(drive ssd-b)" --yes
vgcreate -q group /dev/mapper/b-2*
lvcreate -q -L 100M -n volume group
add_mount /dev/group/volume /b x-systemd.device-timeout=600
write_file /b/file 2
sync
hybridctl drain 'b-2 %i'
expect pair_status a dirty_kib -ge 65536
EOF
cut_power
before=$(cksum <"$work/hdd-a.img")

boot --no-wait hdd-b hdd-a
await_agent
guest <<'EOF'
await 200 unit_state dm-hybrid@a.service = activating
sleep 30
udevadm settle
is_hidden "$(drive hdd-a)-part1"
is_hidden "$(drive hdd-b)-part1"
fails mount /a
fails e2fsck -p "$(drive hdd-a)-part1"
expect ls /dev/mapper = control
EOF
expect cksum "$work/hdd-a.img" = "$before $work/hdd-a.img"
plug ssd-b
plug ssd-a
await_boot
guest <<'EOF'
expect realpath "$(drive hdd-a)" = /dev/sdb
expect layers /a = a
contains 'group-volume b-2' layers /b
expect pair_status a dirty_kib -ge 65536
misses=$(pair_status a read_misses)
cksum /a/hot
expect pair_status a read_misses -eq "$misses"
files_are_intact

systemctl stop a.mount b.mount
vgchange -q -an group
hybridctl drain 'b-2 %i'
hybridctl stop a --no-drain
hybridctl stop 'b-2 %i'
udevadm trigger --settle --subsystem-match=block
expect ls /dev/mapper = control
EOF

before=$(cat "$work"/{hdd-b,ssd-a}.img | cksum)
guest <<'EOF'
fails_with 'not the disk' hybridctl start a "$(drive hdd-b)-part1" "$(drive ssd-a)"
EOF
[[ $(cat "$work"/{hdd-b,ssd-a}.img | cksum) == "$before" ]] || fail "a wrong pairing wrote"

guest <<'EOF'
mke2fs -q -F -t ext4 "$(drive hdd-a)-part1"
wipefs -qa "$(drive hdd-b)-part1"
fails_with 'dirty data over it' hybridctl start a
fails systemctl start dm-hybrid@a.service
expect ls /dev/mapper = control
hybridctl start 'b-2 %i'
expect property /dev/mapper/b-2* ID_FS_TYPE = ''
EOF
