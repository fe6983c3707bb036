#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Builds the debug kernel unless it is cached, and prints its folder, which
# holds vmlinuz and, in build/, what a module is compiled against.
#
# The cache lies outside the checkout so that a fresh clone finds it.
set -euo pipefail

config=$(dirname "$(realpath "$0")")/debug.config
tarball=/usr/src/linux-source-6.12.tar.xz
cache=${XDG_CACHE_HOME:-$HOME/.cache}/dm-hybrid
version=$(dpkg-query -W -f '${Version}' linux-source-6.12 | tr -c '0-9a-z.' -)
hash=$({ grep CONFIG_ "$config"; gcc -dumpfullversion; } | sha256sum)
kernel=$cache/linux-$version-${hash:0:12}
work=$kernel.work

configure() {
	local lost

	make tinyconfig
	scripts/kconfig/merge_config.sh -m .config "$config"
	make olddefconfig
	if lost=$(grep '^CONFIG_' "$config" | grep -vxFf .config); then
		echo "these options did not take effect: $lost"
		return 1
	fi
}

build() {
	tar -xf "$tarball" -I 'xz -T0' --strip-components=1
	configure
	make -j"$(nproc)" bzImage modules
	mkdir result
	cp arch/x86/boot/bzImage result/vmlinuz
	cp modules.builtin modules.builtin.modinfo modules.order result
	srctree=. SRCARCH=x86 CC=gcc HOSTCC=gcc KCONFIG_CONFIG=.config \
		scripts/package/install-extmod-build "$work/result/build"
	cp .config result/build
	mv result "$kernel"
}

mkdir -p "$cache"
exec 9>"$kernel.lock"
flock 9
if [[ ! -d $kernel ]]; then
	echo "Building the debug kernel, once; the log is $kernel.log" >&2
	rm -rf "$work"
	mkdir "$work"
	trap 'tail -n 20 "$kernel.log" >&2' EXIT
	# Variables given to the project's make must not reach the kernel's.
	(unset MAKEFLAGS MAKELEVEL MFLAGS; cd "$work"; build) >"$kernel.log" 2>&1
	trap - EXIT
	rm -rf "$work"
fi
echo "$kernel"
