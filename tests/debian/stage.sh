#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# stage.sh RELEASE IMAGE: leaves in $BUILD/debian the quick initramfs, and two trees to lay over
# the image: "tests", with what the cases need, and "installed", from "make install".
set -euo pipefail
# shellcheck source=tests/debian/root.sh
. "$(dirname "$0")/root.sh"

release=$1 image=$2
stage=$BUILD/debian
headers=/lib/modules/$release/build
# Emulation makes each of these cost seconds. A case may unmask and start them.
masked=(apt-daily{,-upgrade}.timer dpkg-db-backup.timer e2scrub_{all.timer,reap.service}
	fstrim.timer getty{.target,-static.service} {smartmontools,udisks2,ldconfig}.service
	systemd-{logind,pstore,random-seed,update-utmp,update-utmp-runlevel}.service
	systemd-{binfmt,journal-catalog-update,journal-flush,sysusers}.service
	{dev-hugepages,dev-mqueue,sys-kernel-config,sys-kernel-debug}.mount
	proc-sys-fs-binfmt_misc.automount modprobe@{drm,efi_pstore,configfs}.service
	{mdadm,dracut}-shutdown.service lvm2-monitor.service systemd-tmpfiles-clean.timer
	modprobe@{fuse,loop}.service systemd-{sysctl,user-sessions}.service)

quietly() {
	"$@" >"$stage/build.log" 2>&1 || { cat "$stage/build.log" >&2; die "the build failed"; }
}

stage_installed() {
	local root=$stage/installed

	quietly make -s KDIR="$headers" BUILD="$BUILD" DESTDIR="$root" PREFIX=/usr \
		install guest-tools
	# In the guest /lib is a link, which a folder of that name would hide.
	cp -a "$root/lib" "$root/usr"
	rm -r "${root:?}/lib"
	strip --strip-debug "$root/usr/lib/modules/$release/updates/dm-hybrid.ko"
}

stage_units() {
	local units=$stage/tests/etc/systemd/system unit

	install -D -m 644 -t "$units" tests/debian/guest/test-agent.service
	install -D -m 644 -t "$units/systemd-udev-trigger.service.d" tests/debian/guest/coldplug.conf
	mkdir "$units/sysinit.target.wants"
	ln -s ../test-agent.service "$units/sysinit.target.wants"
	for unit in "${masked[@]}"; do
		ln -s /dev/null "$units/$unit"
	done
}

stage_tests() {
	local root=$stage/tests tree=$stage/modules

	install -D -t "$root/usr/local/lib/test" tests/debian/guest/agent tests/vm/guest/lib/*.sh
	cp -r "$BUILD/vm/bin" "$root/usr/local/lib/test"

	mkdir -p "$tree"
	find "$tree" -xtype l -delete
	cp -rsf -t "$tree" "$PWD/tests/vm/modeldisk"
	quietly make -s -C "$headers" M="$tree/modeldisk" modules
	install -D -m 644 -t "$root/usr/lib/modules/$release/extra" "$tree/modeldisk/modeldisk.ko"
	strip --strip-debug "$root/usr/lib/modules/$release/extra/modeldisk.ko"
}

stage_initramfs() {
	local root=$stage/quick module order=10

	mkdir -p "$root"/{bin,dev,modules,root}
	cp /bin/busybox "$root/bin"
	cp tests/debian/guest/init "$root"
	modprobe -d "$image/root" -S "$release" -a --show-depends virtio_pci virtio_blk \
		virtio_console crc32c_generic ext4 | awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
		while read -r module; do
			cp "$module" "$root/modules/$((order++))-${module##*/}"
		done
	archive "$root" >"$stage/initramfs"
}

mkdir -p "$stage"
rm -rf "$stage"/{installed,tests,quick}
stage_installed
stage_tests
stage_units
stage_initramfs
