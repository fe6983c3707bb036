# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# A mounted /home on LUKS gets a cache at the next boot and loses it again, with fstab and
# crypttab as they were. Saved tunables last, and watch runs.

. tests/debian/pairs.sh
hdd hdd
ssd ssd

boot
guest <<'EOF'
disk=$(drive hdd)-part1
echo -n secret >/root/key
cryptsetup -q luksFormat --pbkdf pbkdf2 --pbkdf-force-iterations 1000 "$disk" /root/key
cryptsetup open -d /root/key "$disk" home_crypt
add_mount /dev/mapper/home_crypt /home
write_file /home/before 2

echo "home_crypt $disk /root/key luks" >/etc/crypttab
fails_with 'Name it by the UUID=' hybridctl create home "$disk" "$(drive ssd)" --next-boot --yes
echo "home_crypt UUID=$(uuid_of "$disk") /root/key luks" >/etc/crypttab
cksum /etc/fstab /etc/crypttab >>/root/sums

hybridctl create home "$disk" "$(drive ssd)" --next-boot --yes
contains 'will not be attached' hybridctl detach home --next-boot
[ ! -e /etc/dm-hybrid/home.pair ]
hybridctl create home "$disk" "$(drive ssd)" --next-boot --yes write_policy=read_write
hybridctl set --save home dirty_limit=60 idle_writeback=off
sed -i '1s/^/\xef\xbb\xbf/; s/=/ = /; s/$/\r/; $a colour=red' /etc/dm-hybrid/home.pair

# Until the next boot the disk is in use, and must stay in sight.
udevadm trigger --settle "$disk"
expect property "$disk" ID_FS_TYPE = crypto_LUKS
write_file /home/pending 2
EOF
shut_down

boot ssd hdd
guest <<'EOF'
expect layers /home = 'home_crypt home'
is_hidden "$(drive hdd)-part1"
files_are_intact
no_unit_failed
expect unit_state dm-hybrid-watch@home.service = active
contains 'unknown key "colour"' journalctl -b -u dm-hybrid@home.service
expect hybridctl get dirty_limit -eq 60
# udev has vouched for the ext4 inside: this is the end of the superblock's first volume.
expect sh -c "dd if=$(drive ssd) iflag=direct bs=4k skip=1 count=1 status=none |
	od -An -tu8 -j 632 -N 8" -gt 0

write_file /home/cached 4
expect pair_status home dirty_kib -ge 4096
hybridctl detach home --next-boot
udevadm settle
is_hidden "$(drive hdd)-part1"
write_file /home/after 2
EOF
shut_down
fails grep -a 'Failed unmounting.*home' "$console"

boot
guest <<'EOF'
expect layers /home = home_crypt
files_are_intact
no_unit_failed
expect unit_state dm-hybrid-watch@home.service = inactive
EOF
