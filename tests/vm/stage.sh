#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# stage.sh debug|6.1|6.12: builds everything for one kernel, and leaves vmlinuz
# and the initramfs that all cases share in $BUILD/vm/KERNEL.
set -euo pipefail
# shellcheck source=tests/vm/host.sh
. "$(dirname "$0")/host.sh"

kernel=$1
stage=$BUILD/vm/$kernel
root=$stage/root
stock_modules=(ahci sd_mod dm-mod dm-bufio dm-delay dm-flakey dm-zero loop ext4
	xfs btrfs dm-crypt xts ecb crypto_null nd_pmem nd_e820 raid0 raid1 raid10 raid456 dm-raid
	f2fs crypto-crc32 exfat nls_utf8 nls_cp437 nls_ascii)

# Sets image, headers and release.
find_kernel() {
	local folder

	if [[ $kernel == debug ]]; then
		folder=$(tests/vm/kernel/build.sh)
		image=$folder/vmlinuz headers=$folder/build
		release=$(<"$headers/include/config/kernel.release")
	else
		release=$(stock_release "$kernel")
		image=/boot/vmlinuz-$release headers=/lib/modules/$release/build
	fi
}

quietly() {
	"$@" >"$stage/build.log" 2>&1 || { cat "$stage/build.log" >&2; die "the build failed"; }
}

# build_module FOLDER: in a tree of links, because Kbuild writes beside its sources.
build_module() {
	local tree=$stage/modules

	mkdir -p "$tree"
	find "$tree" -xtype l -delete
	cp -rsf -t "$tree" "$PWD/dm-hybrid" "$PWD/tests"
	quietly make -s -j"$(nproc)" -C "$headers" M="$tree/$1" modules
	cp "$tree/$1"/*.ko "$modules"
}

add_project() {
	local module=$modules/updates/dm-hybrid.ko

	quietly make -s -j"$(nproc)" KDIR="$headers" BUILD="$BUILD" DESTDIR="$stage/installed" \
		PREFIX=/usr install guest-tools
	install -D "$stage/installed/${module#"$root"}" "$module"
	strip --strip-debug "$module"
	add_programs "$root" "$stage"/installed/usr/{sbin/hybridctl,lib/dm-hybrid/hybridctl-*}
	mkdir -p "$root/lib/dm-hybrid"
	mv "$root"/sbin/hybridctl-* "$root/lib/dm-hybrid"
	mapfile -t -O "${#stock_modules[@]}" stock_modules < \
		<(modinfo -F depends "$module" | tr , '\n' | grep .)
}

add_stock_modules() {
	local module

	# Newer kernels have no such modules, and their file systems need none.
	! modinfo -k "$release" crc32c_generic &>/dev/null || stock_modules+=(crc32c_generic crc32c-intel)
	! modinfo -k "$release" ntfs3 &>/dev/null || stock_modules+=(ntfs3)
	modprobe -S "$release" -a --show-depends "${stock_modules[@]}" |
		awk '$1 == "insmod" { print $2 }' | sort -u |
		while read -r module; do
			xz -dcf "$module" >"$modules/$(basename "${module%.xz}")"
		done
}

add_userland() {
	local applet

	cp /bin/busybox "$BUILD"/vm/bin/* "$root/bin"
	for applet in $(/bin/busybox --list | grep -vx busybox); do
		ln -s busybox "$root/bin/$applet"
	done
	ln -s /bin/modprobe "$root/sbin/modprobe"
	add_programs "$root" dash dmsetup hdparm mke2fs e2fsck
	cp /etc/mke2fs.conf "$root/etc"
	cp tests/vm/guest/init "$root"
	cp -r tests/vm/guest/lib "$root/guest"
}

read -ra more_modules <<<"${MORE_MODULES:-}"
stock_modules+=("${more_modules[@]}")
find_kernel
modules=$root/lib/modules/$release
rm -rf "$root" "$stage/installed"
mkdir -p "$root"/{bin,sbin,dev,proc,sys,tmp,run,mnt,etc,var/lib} "$modules"

add_project
build_module tests/vm/modeldisk
strip --strip-debug "$modules/modeldisk.ko"
[[ $kernel == debug ]] || add_stock_modules
touch "$modules"/modules.{order,builtin,builtin.modinfo}
depmod -b "$root" "$release"
add_userland

archive "$root" >"$stage/initramfs"
ln -sf "$image" "$stage/vmlinuz"
rm -rf "$root" "$stage/installed"
