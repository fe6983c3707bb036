# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# S4 under udev, on the model drives: no trigger wakes the disk, nor the shutdown of a clean pair.
# Profiles follow the plug, and leave other tunables alone.

. tests/debian/pairs.sh
ssd other
cp -r tests/debian/supply "$work"
make -s -C "/lib/modules/$release/build" M="$work/supply" modules
push "$work/supply/modelsupply.ko" /root
prepare true

boot
guest <<'EOF'
drives
echo , | sfdisk -q --label gpt "$DISK"
udevadm settle
hybridctl create home "${DISK}1" "$FLASH" --yes
make_ext4 /dev/mapper/home
echo "UUID=$(uuid_of /dev/mapper/home) /home ext4 defaults 0 0" >>/etc/fstab
systemctl daemon-reload
systemctl start home.mount
await 60 unit_state dm-hybrid-watch@home.service = active

hybridctl set --save home battery.wake_budget=50
budget=$(hybridctl get wake_budget)
insmod /root/modelsupply.ko
hybridctl set home peak_pages=7
echo 0 >/sys/class/power_supply/mains/online
await 60 hybridctl get wake_budget -eq 50
expect hybridctl get spindown = auto
echo 1 >/sys/class/power_supply/mains/online
await 60 hybridctl get wake_budget -eq "$budget"
expect hybridctl get peak_pages -eq 7
expect hybridctl get spindown = auto

cp -r /etc/systemd /home
mke2fs -q -t ext4 "$(drive other)"
sync
udevadm settle
echo 3 >/proc/sys/vm/drop_caches
ls -lR /home >/dev/null
udevadm trigger --settle /dev/mapper/home
sleep 10

sync
echo 3 >/proc/sys/vm/drop_caches
put_to_sleep
for action in change add; do
	udevadm trigger --settle --action=$action --subsystem-match=block
done
mount "UUID=$(uuid_of "$(drive other)")" /mnt
blkid -p /dev/mapper/home
dumpe2fs -h /dev/mapper/home >/dev/null
ls -lR /home >/dev/null
expect model spinups -eq 0
expect property "$DISK" ID_PART_TABLE_TYPE = gpt
expect property "$DISK" DM_UDEV_DISABLE_OTHER_RULES_FLAG = ''
systemctl stop home.mount
hybridctl drain home
put_to_sleep

cat >/usr/lib/systemd/system-shutdown/report <<END
#!/bin/sh
echo "at the end: \$(cat /proc/modeldisk)" >/dev/console
END
chmod +x /usr/lib/systemd/system-shutdown/report
echo "$DISK" >/root/disk
dmesg -n 6
EOF
disk=$(guest 'xargs basename </root/disk')
shut_down
contains ' spinups=0 ' grep -a 'at the end' "$console"
# The kernel's own last flush comes later still, and it logs each one.
grep -a 'Synchronizing SCSI cache' "$console"
fails grep -a "\[$disk\] Synchronizing SCSI cache" "$console"
