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
