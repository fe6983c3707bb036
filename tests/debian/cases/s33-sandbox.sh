# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# In its unit's sandbox, watch sees a user's private files, keeps pins and counts,
# and can write nothing else. A plain umount ends it and frees the device.

. tests/debian/pairs.sh

boot
guest <<'EOF'
unit=dm-hybrid-watch@home.service
drives
hybridctl create home "$DISK" "$FLASH" --yes
make_ext4 /dev/mapper/home
echo "UUID=$(uuid_of /dev/mapper/home) /home ext4 defaults 0 0" >>/etc/fstab
systemctl daemon-reload
systemctl start home.mount
await 60 unit_state $unit = active
await 60 find /run/dm-hybrid -name '*.watch' != ''
pid=$(systemctl show --property MainPID --value $unit)

contains 0000000000220004 grep CapBnd "/proc/$pid/status"
contains 2 grep Seccomp: "/proc/$pid/status"
expect readlink "/proc/$pid/ns/net" != "$(readlink /proc/1/ns/net)"
for folder in /etc /home /tmp; do
	fails_with 'Read-only' touch "/proc/$pid/root$folder/file"
done
hybridctl doctor >report || true
fails grep 'is not running' report

put /home/ann/diary 512
put /home/ann/album/1 100
chown -R 1000:1000 /home/ann
chmod -R go= /home/ann
hybridctl pin /home/ann/diary /home/ann/album
record=$(cat /var/lib/dm-hybrid/*.pins)
put /home/ann/draft 2048
sync
mv /home/ann/draft /home/ann/diary
await 60 status pinned -ge 64
await 10 cat /var/lib/dm-hybrid/*.pins != "$record"
await 10 listed 100 5 = 100

# A folder that is moved in is found by a walk, in a wake.
put /home/more/2 2048
sync
mv /home/more /home/ann/album
sleep 60
use_disk 1
await 30 status pinned -ge 128

umount /home
await 30 unit_state $unit = inactive
expect dmsetup info -c --noheadings -o open home -eq 0
expect find /var/lib/dm-hybrid /run/dm-hybrid -name '*.counts' != ''
journalctl --unit $unit --output cat | tee journal
fails grep hybridctl: journal
EOF
