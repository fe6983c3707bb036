# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154,SC2016
# install: no
#
# From a fresh clone to packages, and from those to a cached /home that survives a reboot.

git -c safe.directory='*' clone -q . "$work/clone"
env -u BUILD make -s -C "$work/clone" deb >/dev/null
lintian --allow-root --fail-on error,warning "$work"/clone/build/deb/*.changes
expect git -C "$work/clone" status --porcelain = ''
for package in "$work"/clone/build/deb/*.deb; do
	push "$package" /root
done
rm -rf "$work/clone"

disk hdd 1G rotation_rate=5400
disk ssd 256M rotation_rate=1
mke2fs -q -t ext4 -L home "$work/hdd.img"
# The cases about booting cover the initramfs, which is slow to make in the guest.
prepare 'apt-get -qq update
	apt-get install -y /root/*.deb
	rm -r /var/lib/apt/lists/*
	echo update_initramfs=no >>/etc/initramfs-tools/update-initramfs.conf
	echo "LABEL=home /home ext4 defaults 0 2" >>/etc/fstab'
contains installed prepare 'dkms status dm-hybrid'
contains DKMS prepare "modinfo -k $release -F signer dm-hybrid"

boot
guest "echo before >/home/before
	hybridctl create home $(by_id hdd) $(by_id ssd) --next-boot --yes"
shut_down

boot ssd hdd
guest <<'EOF'
expect findmnt -no SOURCE /home = /dev/mapper/home
contains ' hybrid ' dmsetup table home
expect cat /home/before = before
hybridctl set home idle_writeback=off
sleep 5
echo after >/home/after
sync
contains 'dirty data is only on flash' sh -c 'dpkg --remove dm-hybrid-dkms 2>&1'
expect dkms status = ''
EOF
