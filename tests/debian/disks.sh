# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The guest's disks, which are files in $work and last for the whole case.

declare -A disk_options
disk_names=()

# disk NAME SIZE [PROPERTY=VALUE]...: a blank SCSI disk, whose serial number is its name. The
# properties are those of QEMU's scsi-hd, such as rotation_rate=1 for flash.
disk() {
	local IFS=,

	truncate -s "$2" "$work/$1.img"
	disk_options[$1]=${3:+,${*:3}}
	disk_names+=("$1")
}

# by_id NAME: its path in the guest.
by_id() {
	echo "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_$1"
}

disk_drive() {
	echo "if=none,id=drive-$1,file=$work/$1.img,format=raw,cache=unsafe,discard=unmap"
}

disk_device() {
	echo "scsi-hd,id=$1,drive=drive-$1,serial=$1${disk_options[$1]}"
}

# edit_root: runs debugfs commands from standard input on the root disk.
edit_root() {
	[[ -z $qemu ]] || fail "the guest must be off for that"
	e2fsck -p -E journal_only "$work/root.img" >/dev/null || (($? == 1))
	debugfs -w -f - "$work/root.img" >>"$work/debugfs.log" 2>&1
}

# Turns what changed in $work/layer since the last time into debugfs commands.
layer_commands() {
	local type mode path

	find "$work/layer" -mindepth 1 -cnewer "$work/laid" -printf '%y %m %P\n' |
		while read -r type mode path; do
			echo "cd \"$(dirname "/$path")\""
			[[ $type == d ]] || echo "rm \"${path##*/}\""
			case $type in
			d)
				[[ -d $image/root/$path ]] || grep -qxF "$path" "$work/folders" ||
					echo "mkdir \"${path##*/}\""
				echo "$path" >>"$work/folders"
				echo "sif \"${path##*/}\" mode 040$mode"
				;;
			f) echo "write \"$work/layer/$path\" \"${path##*/}\"" ;;
			l) echo "symlink \"${path##*/}\" \"$(readlink "$work/layer/$path")\"" ;;
			esac
		done
}

# prepare SCRIPT: runs it on the host's processor, in the image with the installed files over it,
# and copies what it changed to the root disk. That suits work that emulation makes slow, such as
# dpkg or update-initramfs. The guest must be off, and its own changes are seen only after "pull".
prepare() {
	mkdir -p "$work"/{merged,scratch}
	# shellcheck disable=SC2016
	unshare --mount bash -ec '. tests/debian/root.sh
		mount -t overlay -o "lowerdir=$1/root,upperdir=$2/layer,workdir=$2/scratch" \
			overlay "$2/merged"
		in_root "$2/merged" bash -euc "$3"' prepare "$image" "$work" "$*" </dev/null || return
	layer_commands | edit_root
	touch "$work/laid"
}

# push HOST_FILE FOLDER: the next "prepare" sees it in that folder, and copies it to the guest.
push() {
	mkdir -p "$work/layer/$2"
	cp -r "$1" "$work/layer/$2"
}

# pull PATH: shows the guest's file or folder to "prepare", and to the host as $work/layer/PATH.
pull() {
	mkdir -p "$work/layer/${1%/*}"
	rm -rf "$work/layer/${1:?}"
	echo "rdump \"$1\" \"$work/layer/${1%/*}\"" | edit_root
	[[ -e $work/layer/$1 ]] || fail "the guest has no $1"
	(cd "$work/layer" && find "${1#/}" -type d) >>"$work/folders"
}

# make_root_disk TREE...: the image, with these laid over it.
make_root_disk() {
	cp --reflink=auto --sparse=always "$image/root.img" "$work/root.img"
	touch -d @0 "$work/laid" "$work/folders"
	mkdir "$work/layer"
	cp -a "${@/%//.}" "$work/layer"
	prepare "depmod $release"
}
