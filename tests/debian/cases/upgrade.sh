# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154,SC2016
# install: no
#
# The packages of release 0.1.0 are upgraded under a mounted /home with dirty data. The old
# module runs beside the new tools until the power fails, and the new one then has it all.

. tests/debian/pairs.sh

# packages COMMIT FOLDER
packages() {
	git -c safe.directory='*' clone -q . "$work/clone"
	git -C "$work/clone" checkout -q "$1"
	env -u BUILD make -s -C "$work/clone" deb >/dev/null
	for package in "$work"/clone/build/deb/*.deb; do
		push "$package" "$2"
	done
	rm -rf "$work/clone"
}

packages 195518d /root/old
packages HEAD /root/new
# DKMS would take a quarter of an hour in the guest, so the new module is built here.
push "$stage/installed/usr/lib/modules/$release/updates/dm-hybrid.ko" /root/new

disk hdd 1G rotation_rate=5400
disk ssd 256M rotation_rate=1
mke2fs -q -t ext4 -L home "$work/hdd.img"
prepare 'apt-get -qq update
	apt-get install -y /root/old/*.deb
	rm -r /var/lib/apt/lists/*
	touch /etc/dkms/no-autoinstall
	echo "LABEL=home /home ext4 defaults 0 2" >>/etc/fstab'

boot
guest 'hybridctl create home "$(drive hdd)" "$(drive ssd)" --next-boot --yes'
shut_down

boot
guest <<'EOF'
contains 0.1.0 hybridctl --version
hybridctl set --save home write_policy=read_write idle_writeback=off rewrite_window=0
write_file /home/before 8
dpkg -i /root/new/*.deb
install -D -t "/lib/modules/$(uname -r)/updates" /root/new/dm-hybrid.ko
depmod

contains 'format 2' hybridctl --version
fails sh -c 'dmsetup status home | grep disk_as_of'
contains home hybridctl status
hybridctl status --json >/dev/null
expect hybridctl get home write_policy = read_write
write_file /home/during 8
hybridctl pin /home/during
expect pair_status home dirty_kib -ge 16384
sync
EOF
cut_power

boot
guest <<'EOF'
expect layers /home = home
no_unit_failed
expect pair_status home disk_as_of = unknown
expect pair_status home dirty_kib -ge 16384
expect pair_status home pinned -ge 256
expect hybridctl get home write_policy = read_write
files_are_intact
write_file /home/after 8
EOF
shut_down

boot hdd
guest <<'EOF'
contains 'WITHOUT its cache' hybridctl status
files_are_intact
EOF
