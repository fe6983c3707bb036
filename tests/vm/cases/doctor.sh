# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# doctor sees the real machine, its fixes work, and it leaves the disk asleep.
# tests/cli/doctor.sh has every finding.

export HYBRIDCTL_STATE_DIR=/tmp/state

findings() {
	hybridctl doctor --json | sed -n 's/.*"id": "\(.*\)",/\1/p' | sort | xargs
}

# pretend NAME: a process of that name.
pretend() {
	printf '#!/sbin/dash\nread -r _ <never\n' >"$1"
	chmod +x "$1"
	"./$1" &
	sleep 1
}

drives flash_mib=128 spinup_ms=3000
printf 'n\np\n1\n2048\n+1G\nn\np\n2\n4194304\n+64M\nw\n' | fdisk -u "$DISK" >/dev/null
DRIVE=$DISK DISK=${DISK}1
make_volume ext4 "$DISK"
make_volume ext4 "${DRIVE}2"
hybridctl create home "$DISK" "$FLASH" --yes
mkdir -p '/mnt/my home' /mnt/other
ln -s '/mnt/my home' link
linear volume "$DEV" 0+$((1024 * MIB))
mount -t ext4 -o no_prefetch_block_bitmaps /dev/mapper/volume '/mnt/my home'
mount -t ext4 -o no_prefetch_block_bitmaps "${DRIVE}2" /mnt/other
mkfifo never
pretend smartd
pretend udisksd
runtime_pm 150
go_cold

expect findings = 'atime no-watch runtime-pm shared-drive smartd udisks'
fails hybridctl doctor home >report
cat report
contains "${DRIVE}2, on the same drive, is mounted on /mnt/other" cat report
contains "hybridctl watch '/mnt/my home'" cat report
expect model disk_requests -eq 0
expect model spinups -eq 0
fails_with 'no device named' hybridctl doctor absent

eval "$(sed -n 's/.*and run: //p' report)"
umount /mnt/other
hybridctl watch link >watch.log &
await 30 lines_with Watching watch.log -eq 1
echo 'DEVICESCAN -n standby,q' >/etc/smartd.conf
mkdir -p /run/udev/data
echo E:ID_ATA_SMART_ACCESS=none >"/run/udev/data/b$(cat "$DISK_SYSFS/dev")"
expect hybridctl doctor = 'Nothing found.'

mkswap "${DRIVE}2"
swapon "${DRIVE}2"
echo 0 >"$DISK_SYSFS/queue/iostats"
expect findings = 'iostats-off shared-drive'
swapoff "${DRIVE}2"
echo 1 >"$DISK_SYSFS/queue/iostats"

for i in 1 2 3 4 5; do
	put_to_sleep
	smart "$DRIVE"
	sleep 70
	put_to_sleep
	hybridctl set home wake_budget=20
	dd if="$DEV" of=/dev/null bs=4k skip=$((i * 45000 + 500)) count=1 iflag=direct status=none
	message drop_cache
done
expect findings = 'frequent-waker outside-wakes'
message clear_stats

record=$HYBRIDCTL_STATE_DIR/home.pair
mv "$record" "$HYBRIDCTL_STATE_DIR/other.pair"
expect findings = 'not-saved stopped'
mv "$HYBRIDCTL_STATE_DIR/other.pair" "$record"
printf ' boot.start = off \r\nspindown=2G\r\n' >>"$record"
expect findings = 'bad-line not-at-boot'

# With the system's own files on the disk, a mere lookup would wake it.
rm /etc/smartd.conf
kill $!
wait $!
hybridctl set home block_prefetch=off file_policy=off
mkdir -p '/mnt/my home/share/tlp' /usr
random_file '/mnt/my home/share/tlp/defaults.conf' 8
umount '/mnt/my home'
empty_flash
mount -t ext4 -o noatime,no_prefetch_block_bitmaps /dev/mapper/volume /usr
put_to_sleep
found=$(findings)
before=$(model spinups)
cat /usr/share/tlp/defaults.conf >/dev/null
umount /usr
expect echo "$before $(model spinups) $found" = '0 1 not-checked'
