# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Each of doctor's findings and its absence, for the devices of imagine.c. run.sh
# sources this after status.sh.

plain() {
	cat
}

# As some editors save it: a byte order mark, CRLF, stray blanks and no final newline.
untidy() {
	perl -0pe 's/^/ \t/mg; s/\n\z//; s/$/ \t/mg; s/\n/\r\n\r\n/g; s/\A/\xef\xbb\xbf/'
}

# make_root STYLE: from $files, which holds paths and contents by turns.
make_root() {
	local i

	rm -rf root
	mkdir -p root/dev/disk/by-id
	touch root/dev/sd{a,b}
	ln -s ../../sda root/dev/disk/by-id/ata-DISK
	for ((i = 0; i < ${#files[@]}; i += 2)); do
		mkdir -p "root${files[i]%/*}"
		printf '%b\n' "${files[i + 1]}" | "$1" >"root${files[i]}"
	done
}

findings_are() {
	local expected=$1 style
	shift

	for style in plain ${files:+untidy}; do
		make_root "$style"
		./imagine doctor "$@" >out && cat out || return
		[[ $(sed -n 's/^\([a-z]*\) .* \[\(.*\)\]$/\1:\2/p' out | xargs) == "$expected" ]] || return
		! grep -F '(null)' out || return
	done
}

# finds 'LEVEL:ID...' ABOUT [FACT | /PATH CONTENTS]...: exactly these, each with a fix.
finds() {
	local expected=$1 about=$2 facts=() files=()
	shift 2

	while (($#)); do
		if [[ $1 == /* ]]; then
			files+=("$1" "$2")
			shift
		else
			facts+=("$1")
		fi
		shift
	done
	check "doctor: $about: ${expected:-nothing}" findings_are "$expected" "${facts[@]}"
}

finds '' 'a healthy device'
finds risk:failed 'a failed cache' status.mode=failed
finds risk:half-detached 'a retired cache' status.mode=retired device.suspended=1
finds risk:suspended 'a suspended device' device.suspended=1
finds awake:fallback 'a boot without the module' status.mode=fallback
finds 'risk:disk-errors risk:flash-errors' 'errors' stats.disk_errors=1 stats.flash_errors=2
finds risk:disk-missing 'an unplugged disk' status.disk=missing stats.disk_errors=1
finds risk:flash-missing 'unplugged flash' status.flash=missing stats.flash_errors=1
finds risk:write-back-stuck 'old dirty data' status.dirty=1 status.dirty_age=200000
finds risk:write-back-stuck 'a failed drain' status.dirty=1 status.drain=failed
finds risk:write-back-stuck 'a failed pass' status.dirty=1 status.writeback=stuck
finds risk:flash-degraded 'half of a mirror of SSDs' device.degraded_flash=/dev/md1
finds '' 'dirty data that is just due' status.dirty=1 status.dirty_age=86500
finds hint:no-age-limit 'no limit of age' set.dirty_max_age=0 status.dirty=1 status.dirty_age=200000
finds risk:usb-flash 'flash on USB' device.usb_flash=1
finds hint:write-policy 'flash on USB, written through' device.usb_flash=1 set.write_policy=through
finds risk:swap-over-file 'swap over a flash file' device.swap_over_file=1
finds risk:flash-file-shared 'a flash file with a reflink' device.file_borrows=1
finds risk:flash-file-mirrored 'a flash file on a btrfs RAID' device.file_mirrored=1
finds risk:under-boot 'a pair under /boot' device.loader_reads=/boot
finds risk:mirror-on-one-ssd 'a mirror on one SSD' device.twin=/dev/mapper/other
finds hint:spindown-off 'spindown off' set.spindown=off
finds risk:spindown-short 'a short spindown' set.spindown=179
finds '' 'a long spindown' set.spindown=180 status.wakes_24h=100
finds awake:cannot-stop 'a bridge that does not stop' status.stop=none
finds hint:cannot-ask 'a bridge that does not answer' status.probe=none
finds '' 'a probe that was turned off' status.probe=none set.power_probe=off
finds awake:budget-spent 'a spent budget' status.wakes_24h=100
finds '' 'one wake left' status.wakes_24h=99
finds awake:frequent-waker 'an indexer' waker.baloo_file=25 waker.mpv=24
finds awake:outside-wakes 'wakes from outside' device.outside_wakes=5
finds '' 'few wakes from outside' device.outside_wakes=4
finds risk:other-stopper 'stops by the drive' stats.wakes=30 stats.stops=10
finds '' 'a few stops by others' stats.wakes=300 stats.stops=290
finds awake:shared-drive 'swap beside the disk' 'neighbour./dev/sda2=in use as swap'
finds awake:iostats-off 'no I/O counters' drive.uncounted=1
finds risk:hidden-cache 'a USB drive that is never flushed, under a loop device' drive.unflushed=1 drive.hidden=1
finds '' 'the same drive directly under the pair' drive.unflushed=1

smartd=(process.smartd= /etc/smartd.conf)
finds awake:smartd 'smartd, scanning' "${smartd[@]}" 'DEVICESCAN -a # -n standby'
finds awake:smartd 'smartd without a file' process.smartd=
finds awake:smartd 'smartd, elsewhere' process.smartd= /etc/smartmontools/smartd.conf DEVICESCAN
finds '' 'smartd, not running' /etc/smartd.conf 'DEVICESCAN -a'
finds '' 'smartd, asking first' "${smartd[@]}" 'DEVICESCAN -d removable -n standby'
finds '' 'smartd, continued' "${smartd[@]}" '/dev/sda -a \\\n-n standby,q'
finds '' 'smartd, by default' "${smartd[@]}" 'DEFAULT -n idle\nDEVICESCAN'
finds '' 'smartd, on another drive' "${smartd[@]}" '/dev/sdb -a'
finds awake:smartd 'smartd, by ID' "${smartd[@]}" '/dev/disk/by-id/ata-DISK -n sleep\nDEVICESCAN -n standby'
finds awake:smartd 'smartd, after the scan' "${smartd[@]}" 'DEVICESCAN\n/dev/sda -n standby'
finds hint:smartd 'smartd, with a limit' "${smartd[@]}" 'DEVICESCAN -n standby,10,q'
mute=(status.probe=none set.power_probe=off)
finds awake:smartd 'smartd behind a bridge' "${mute[@]}" "${smartd[@]}" 'DEVICESCAN -n standby'
finds '' 'smartd under a loop device' "${mute[@]}" drive.hidden=1 "${smartd[@]}" 'DEVICESCAN -n standby'
finds '' 'smartd, ignoring' "${mute[@]}" "${smartd[@]}" '/dev/sda -d ignore\nDEVICESCAN'
finds '' 'files that may not be read' machine.root= "${smartd[@]}" DEVICESCAN

finds hint:udisks 'udisks' process.udisksd=
finds awake:udisks 'udisks behind a bridge' process.udisksd= "${mute[@]}"
finds 'awake:udisks hint:spindown-off' "udisks and the drive's timer" process.udisksd= set.spindown=off
finds '' 'udisks, kept off' process.udisksd= udev.ID_ATA_SMART_ACCESS=none
disks=(udev.ID_SERIAL_SHORT=S1 /etc/udisks2/Maker-Model-S1.conf)
finds 'risk:udisks-timer hint:udisks-timer' 'GNOME Disks' "${disks[@]}" '[ATA]\nStandbyTimeout=60\nAPMLevel=127'
finds '' 'GNOME Disks, off' "${disks[@]}" '[ATA]\nStandbyTimeout=0\nAPMLevel=128'
finds '' 'GNOME Disks, another drive' "${disks[@]}" 'APMLevel=1' udev.ID_SERIAL_SHORT=S2

finds risk:hdparm 'hdparm, for all' /etc/hdparm.conf 'spindown_time = 12'
finds risk:hdparm 'hdparm, by ID' /etc/hdparm.conf '/dev/disk/by-id/ata-DISK {\napm_battery = 1\n}'
finds '' 'hdparm, another drive' /etc/hdparm.conf '#apm = 1\n/dev/sdb {\napm = 1\n}'
finds '' 'hdparm, overridden' /etc/hdparm.conf 'spindown_time = 12\n/dev/sda {\nspindown_time = 0\n}'
finds '' 'hdparm, an hour' /etc/hdparm.conf 'spindown_time = 242'
finds awake:cannot-stop 'hdparm, needed' status.stop=none /etc/hdparm.conf 'spindown_time = 120'
debian=(udev.ID_ATA_FEATURE_SET_APM=1 /lib/hdparm/hdparm-functions '')
finds hint:hdparm "Debian's timer" "${debian[@]}" machine.battery=1
finds '' "Debian's timer, off" "${debian[@]}" machine.battery=1 /etc/hdparm.conf 'spindown_time = 0'
finds '' "Debian's timer, no battery" "${debian[@]}"
finds hint:hd-idle 'hd-idle' process.hd-idle=
finds risk:runtime-pm 'runtime PM' drive.autosuspend=15
finds '' 'runtime PM as a backstop' drive.autosuspend=1800

tlp=(/usr/share/tlp/defaults.conf 'TLP_ENABLE=1\nDISK_DEVICES="nvme0n1 sda"
DISK_APM_LEVEL_ON_BAT="128 128"\nAHCI_RUNTIME_PM_ON_BAT=auto\nAHCI_RUNTIME_PM_TIMEOUT=15')
finds risk:tlp 'TLP as it comes' "${tlp[@]}" machine.battery=1
finds '' 'TLP, fixed' "${tlp[@]}" machine.battery=1 /etc/tlp.conf AHCI_RUNTIME_PM_ON_BAT=on
finds '' 'TLP, disabled' "${tlp[@]}" machine.battery=1 /etc/tlp.d/off.conf TLP_ENABLE=0
finds '' 'TLP, removed' /etc/tlp.conf 'TLP_ENABLE=1\nDISK_DEVICES=sda\nDISK_APM_LEVEL_ON_AC=1'
finds '' 'TLP without a battery' "${tlp[@]}"
finds risk:tlp "TLP, the drive's place" "${tlp[@]}" /etc/tlp.conf 'DISK_SPINDOWN_TIMEOUT_ON_AC="0 6"'
finds '' "TLP, another's place" "${tlp[@]}" /etc/tlp.conf 'DISK_SPINDOWN_TIMEOUT_ON_AC="6 keep"'
finds risk:tlp 'TLP, appended by ID' "${tlp[@]}" /etc/tlp.d/a.conf 'DISK_DEVICES=sdb' \
	/etc/tlp.conf 'DISK_DEVICES+="ata-DISK"\nDISK_APM_LEVEL_ON_AC="254 1"'
finds '' 'TLP, its last word' "${tlp[@]}" /etc/tlp.d/a.conf DISK_APM_LEVEL_ON_AC=1 \
	/etc/tlp.conf DISK_APM_LEVEL_ON_AC=254

finds awake:no-watch 'no watch' mount.watched=0
finds hint:cannot-watch 'md between the files and the cache' mount.watched=0 mount.opaque=1
finds '' 'no watch, no file policy' mount.watched=0 set.file_policy=off
finds '' 'no watch, by choice' mount.watched=0 device.watch_declined=1
finds '' 'no watch on vfat' mount.watched=0 mount.type=vfat
finds '' 'no watch on a second mount' mount.watched=0 mount.repeated=1
finds hint:atime 'relatime' mount.options=rw,relatime
finds awake:atime 'strictatime' mount.options=rw,errors=remount-ro
finds '' 'read-only' mount.options=ro,relatime
locate=(/usr/bin/updatedb '' /etc/updatedb.conf)
finds hint:updatedb 'updatedb' "${locate[@]}" 'PRUNEPATHS="/tmp /hom /home/.ecryptfs"'
finds awake:updatedb 'updatedb, caught' waker.updatedb.plocat=1 "${locate[@]}" ''
finds '' 'updatedb, by path' mount.path=/srv/a "${locate[@]}" 'PRUNEPATHS = "/tmp /srv"'
finds '' 'updatedb, by type' "${locate[@]}" 'PRUNEFS="nfs EXT4"'
finds '' 'updatedb, removed' /etc/updatedb.conf ''

old=/lib/modules/6.9.0-9-amd64 new=/lib/modules/6.12.0-1-amd64
module='kernel/a.ko:\nupdates/dkms/dm-hybrid.ko.xz: kernel/dm-mod.ko'
kernels=("$old/kernel/a.ko" '' "$old/modules.dep" "$module")
finds risk:no-module 'a new kernel' "${kernels[@]}" "$new/kernel/a.ko" '' "$new/modules.dep" kernel/a.ko:
finds '' 'a new kernel, built for' "$old/kernel/a.ko" '' "$new/kernel/a.ko" '' "$new/modules.dep" "$module"
finds '' 'a removed kernel' "${kernels[@]}" "$new/modules.dep" ''

# rebuilds_with COMMAND [PATH CONTENTS]...
rebuilds_with() {
	local files=("$new/kernel/a.ko" '' "${@:2}")

	make_root plain && shows "dkms autoinstall -k ${new##*/} && $1 ${new##*/}" doctor
}

check 'doctor: a new module gets into the initramfs' rebuilds_with 'update-initramfs -u -k' \
	/usr/sbin/update-initramfs ''
check "doctor: and into dracut's" rebuilds_with 'dracut --force --kver'
rm -rf root

check 'doctor: dead flash keeps its list' shows 'do not stop or reboot' doctor status.mode=failed \
	status.fault=flash
check 'doctor: no unit for a pair that is not saved' lacks systemctl doctor mount.watched=0 device.unsaved=1
check 'doctor: a timer names its drive' shows 'hdparm -S 120 /dev/sda' doctor status.stop=none
check 'doctor: a fix can be pasted' shows "noatime '/a b'\\''\$c'" doctor mount.options=rw \
	"mount.path=/a b'\$c"
