#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Puts the records, the rules, hybridctl and the module in an initramfs that dracut builds.

check() {
	compgen -G "${dracutsysrootdir:-}/etc/dm-hybrid/*.pair" >/dev/null || return 255
}

depends() {
	echo dm
}

installkernel() {
	hostonly='' instmods dm-hybrid loop
	# /boot says whether a disk can do without its flash.
	local type
	type=$(findmnt --noheadings --output FSTYPE --target "${dracutsysrootdir:-}/boot/." | tail -n 1)
	[[ -z $type ]] || hostonly='' instmods "$type"
	[[ $type != vfat ]] || hostonly='' instmods nls_cp437 nls_ascii nls_iso8859-1 nls_utf8
}

install() {
	inst "@SBINDIR@/hybridctl"
	inst_simple "@UDEV_DIR@/rules.d/59-dm-hybrid.rules" /etc/udev/rules.d/59-dm-hybrid.rules
	inst_simple "@UDEV_DIR@/rules.d/64-bare-hybrid-disk.rules" \
		/etc/udev/rules.d/64-bare-hybrid-disk.rules
	"@SBINDIR@/hybridctl" boot export "${initdir:?}" >/dev/null || exit
	inst_script "@LIBDIR@/tell-lvm"
	"@LIBDIR@/tell-lvm" export "$initdir" || exit
	inst_hook initqueue/finished 20 "${moddir:?}/dm-hybrid-start.sh"
	inst_hook initqueue/timeout 20 "$moddir/dm-hybrid-explain.sh"
	dracut_need_initqueue
}
