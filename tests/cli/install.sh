# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Installing into a folder, and the warning before a removal. run.sh reads this in.

staged="$work/staged here"

# The binary under test is taken as it is.
make_staged() {
	env -u MAKEFLAGS make -s -C "$top" -o tools BUILD="${hybridctl%/*}" DESTDIR="$staged" \
		PREFIX=/opt/hybrid "$@"
}

installs_under_prefix() {
	make_staged install-userspace &&
		"$staged/opt/hybrid/sbin/hybridctl" --version &&
		"$staged/opt/hybrid/sbin/hybridctl" watch --help &&
		"$staged/opt/hybrid/sbin/hybridctl" simulate --help &&
		test -s "$staged/opt/hybrid/share/man/man8/hybridctl.8" &&
		! find "$staged" ! -type d | grep -v "^$staged/opt/hybrid/" &&
		! grep -rIF -e "$top/" -e "$staged" "$staged"
}

# staged_hook PATH: its text, fit to be run where it was staged.
staged_hook() {
	ln -sfn "$staged/opt/hybrid" prefix
	sed "s|/opt/hybrid|$work/prefix|" "$staged/opt/hybrid/$1"
}

initramfs_tools_takes_only_hybridctl() {
	mkdir -p image/{etc/dm-hybrid,lib/udev/rules.d}
	staged_hook share/initramfs-tools/hooks/dm-hybrid >hook &&
		HYBRIDCTL_STATE_DIR=no-pairs DESTDIR=$work/image verbose=n sh hook &&
		diff <(find image -type f -name 'hybridctl*' -printf '%f\n') <(echo hybridctl)
}

# shellcheck disable=SC2016
dracut_takes_only_hybridctl() {
	staged_hook lib/dracut/modules.d/90dm-hybrid/module-setup.sh >hook &&
		HYBRIDCTL_STATE_DIR=no-pairs initdir=$work/image moddir=. bash -c \
			'command_not_found_handle() { echo "$@"; } && . ./hook && install' >calls &&
		diff <(grep -o 'hybridctl.*' calls) <(echo hybridctl)
}

uninstalls_only_its_own() {
	local release

	for release in 6.1.0 6.12.0; do
		install -D /dev/null "$staged/lib/modules/$release/updates/dm-hybrid.ko"
	done
	touch "$staged/opt/hybrid/sbin/other"
	make_staged uninstall &&
		diff <(find "$staged" ! -type d) <(echo "$staged/opt/hybrid/sbin/other")
}

# As in an initramfs.
works_alone() {
	install -D "$hybridctl" alone/sbin/hybridctl
	local hybridctl=alone/sbin/hybridctl

	gives 0 '  watch ' --help && gives 1 'lib/dm-hybrid/hybridctl-watch, which is missing' watch /
}

versions_agree() {
	gives 0 "hybridctl $(sed -n '1s/.*(\(.*\)).*/\1/p' "$top/debian/changelog") " --version
}

check 'install: everything is under DESTDIR and PREFIX' installs_under_prefix
check 'install: initramfs-tools takes neither watcher nor simulator' initramfs_tools_takes_only_hybridctl
check 'install: nor does dracut' dracut_takes_only_hybridctl
check 'install: uninstall removes all of it, and nothing else' uninstalls_only_its_own
check 'install: a missing program is named' works_alone
check 'install: the package has the version of hybridctl' versions_agree

removal=(env DM_HYBRID_SYSFS=removal HYBRIDCTL_STATE_DIR=removal DEBIAN_FRONTEND=
	"$top/packaging/check-removal")

removal_says() {
	"${removal[@]}" </dev/null >out 2>&1 && cat out &&
		diff <(sed -n 's/^dm-hybrid: WARNING: //p' out) <(printf %b "$1")
}

# removal_answered ANSWER STATUS
removal_answered() {
	script -qec "${removal[*]@Q}" /dev/null <<<"$1"
	(($? == $2))
}

mkdir -p removal/block/dm-{0,1}/dm
check 'removal: silent with no cache' removal_says ''
touch removal/home.pair
check 'removal: warns of a stopped cache' \
	removal_says 'home: its cache is not running, and may hold dirty data.\n'
mkdir -p removal/block/dm-1/hybrid/stats
echo home >removal/block/dm-1/dm/name
echo 96 >removal/block/dm-1/hybrid/stats/dirty_kib
check 'removal: warns of dirty data' removal_says 'home: 96 KiB of dirty data is only on flash.\n'
check 'removal: at a terminal, Enter stops it' removal_answered '' 1
check 'removal: at a terminal, yes goes on' removal_answered yes 0
