#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# image.sh RELEASE: builds Debian 12 with that kernel unless it is cached, and prints its
# folder, which holds the system both as root/ and as root.img.
set -euo pipefail
# shellcheck source=tests/debian/root.sh
. "$(dirname "$0")/root.sh"

release=$1
unused_modules=(sound net/{bluetooth,netfilter,wireless,mac80211}
	drivers/{bluetooth,comedi,gpu,hid,hwmon,iio,infiniband,input,media,net,staging,usb})

install_packages() {
	local packages

	mapfile -t packages < <(grep '^[a-z]' tests/debian/guest/packages)
	# shellcheck disable=SC2016
	apt_sources 'deb $(REPO_URI) $(RELEASE) main' >"$root/etc/apt/sources.list"
	printf 'path-exclude=*/modules/*/kernel/%s/*\n' "${unused_modules[@]}" \
		>>"$root/etc/dpkg/dpkg.cfg.d/small"
	mkdir -p "$root/etc/initramfs-tools/conf.d"
	printf '%s\n' MODULES=list COMPRESS=zstd COMPRESSLEVEL=1 \
		>"$root/etc/initramfs-tools/conf.d/quick"
	in_root "$root" apt-get update
	in_root "$root" apt-get install -y "${packages[@]}" linux-{image,headers}-"$release"
	in_root "$root" apt-get clean
	rm -r "$root"/var/lib/apt/lists/* "$root/usr/sbin/policy-rc.d"
}

configure() {
	echo guest >"$root/etc/hostname"
	echo '/dev/vda / ext4 defaults 0 0' >"$root/etc/fstab"
	printf '%s\n' virtio_blk virtio_scsi sd_mod ext4 >>"$root/etc/initramfs-tools/modules"
	in_root "$root" systemctl set-default multi-user.target
	# Unpacking a module at every boot is slow too.
	find "$root/usr/lib/modules" -name '*.ko.xz' -exec xz -d {} +
	in_root "$root" depmod "$release"
}

build() {
	local root=$1/root

	bootstrap bookworm "$root"
	install_packages
	configure
	mke2fs -q -t ext4 -L root -E lazy_itable_init=0 -d "$root" "$1/root.img" 6G
}

hash=$(cat tests/debian/{image.sh,guest/packages} | sha256sum)
image=$cache/debian-$release-${hash:0:12}
cached "$image" build
echo "$image"
