# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Through the real pkexec, a user may look without a password, and sees no other user's paths.
# Pinning takes a seat, or a rule.

. tests/debian/pairs.sh

boot
guest <<'EOF'
drives flash_mib=64 spinup_ms=3000
make_ext4 "$DISK"
mount "$DISK" /mnt
useradd -m -d /mnt/ann ann
mkdir -m 700 /mnt/secret
put /mnt/ann/song 300
put /mnt/secret/diary 100
chown ann /mnt/ann/song
umount /mnt
hybridctl create home "$DISK" "$FLASH" --yes hoard=off block_prefetch=off
mount /dev/mapper/home /mnt
start_watch
ls -lR /mnt >/dev/null
put_to_sleep
cat /mnt/secret/diary >/dev/null
sleep 2

contains 'home: running' runuser -u ann -- hybridctl status
contains /mnt/secret/diary hybridctl why
runuser -u ann -- hybridctl why >told
contains '1 wake' cat told
fails grep secret told
fails runuser -u ann -- hybridctl pin /mnt/ann/song
fails runuser -u ann -- pkexec hybridctl detach home

echo 'polkit.addRule(function(action) { if (action.id == "io.dm-hybrid.pin") return "yes"; });' \
	>/etc/polkit-1/rules.d/pin.rules
systemctl restart polkit
contains 'Pinned 1 file' runuser -u ann -- sh -c 'cd /mnt/ann && hybridctl pin song'
EOF
