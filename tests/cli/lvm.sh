# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# What tell-lvm makes of LVM's settings, as LVM itself reads them. run.sh sources this.

bare='"r|^/dev/disk/bare-hybrid/|"'

with_lvm() {
	PATH=$PATH:/usr/sbin LVM_SYSTEM_DIR=$PWD/lvm HYBRIDCTL_STATE_DIR=$PWD/lvm-pairs "$@"
}

tell_lvm() {
	with_lvm "$top/userspace/boot/tell-lvm" "$@"
}

# configure LVM_CONF LVMLOCAL_CONF
configure() {
	rm -rf lvm lvm.before lvm-pairs
	mkdir lvm lvm-pairs
	printf 'devices {\n\t# filter = [ "a|.*|" ]\n%b\n}\n' "$1" >lvm/lvm.conf
	printf 'local {\n}\n%b\n' "$2" >lvm/lvmlocal.conf
	cp -r lvm lvm.before
}

# filters_become LVM_CONF LVMLOCAL_CONF FILTER GLOBAL_FILTER: and go back with the last pair.
filters_become() {
	local seen

	configure "$1" "$2" && touch lvm-pairs/home.pair && tell_lvm filter && tell_lvm filter || return
	seen=$(for list in filter global_filter; do
		echo "$(with_lvm lvm lvmconfig devices/$list 2>>warnings | cut -d= -f2-);"
	done | tr -d '\n')
	echo "$seen" && [[ $seen == "$3;$4;" ]] && ! grep -i duplicate warnings &&
		rm lvm-pairs/home.pair && tell_lvm filter && diff -r lvm lvm.before
}

# check_says STATUS LVM_CONF
check_says() {
	configure "$2" ''
	tell_lvm check /dev/disk
	(($? == $1))
}

exports_filter() {
	configure '' '' && tell_lvm export initrd && grep -F "$bare" initrd/etc/lvm/lvmlocal.conf
}

check 'lvm: no filter' filters_become '' '' "$bare" ''
check 'lvm: a filter that rejects' filters_become 'filter=[\n"r|/dev/zd|" ]' '' \
	"[$bare,\"r|/dev/zd|\"]" ''
check 'lvm: a local filter' filters_become '' 'devices { filter = [ "r|a|" ] }' "[$bare,\"r|a|\"]" ''
check 'lvm: a filter that accepts' filters_become 'filter = [ "r|b|", "a|.*|" ]' '' \
	'["r|b|","a|.*|"]' "$bare"
check 'lvm: that, and a global one' filters_become 'filter = [ "a|.*|" ]\nglobal_filter = [ "r|c|" ]' \
	'' '"a|.*|"' "[$bare,\"r|c|\"]"
check 'lvm: a filter that is no list' filters_become 'filter = "r|d|"' '' '"r|d|"' "$bare"
check 'lvm: one list that accepts is no obstacle' check_says 0 'filter = [ "a|.*|" ]'
check 'lvm: two are' check_says 1 'filter = [ "a|.*|" ]\nglobal_filter = [ "a|.*|" ]'
check 'lvm: so is one that rejects the pair' check_says 1 'global_filter = [ "a|/dev/sd|", "r|.*|" ]'
check 'lvm: dracut gets the filter' exports_filter
