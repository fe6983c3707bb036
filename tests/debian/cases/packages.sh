# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154,SC2016
# install: no
#
# From a fresh clone to packages, and from those to a cached /home that survives a reboot.

git -c safe.directory='*' clone -q . "$work/clone"
env -u BUILD make -s -C "$work/clone" deb
lintian --allow-root --fail-on error,warning "$work"/clone/build/deb/*.changes
expect git -C "$work/clone" status --porcelain = ''
for package in "$work"/clone/build/deb/*.deb; do
	push "$package" /root
done
rm -rf "$work/clone"

disk hdd 1G rotation_rate=5400
disk ssd 256M rotation_rate=1
mke2fs -q -t ext4 -L home "$work/hdd.img"
prepare 'apt-get install -y /root/*.deb
	echo "LABEL=home /home ext4 defaults 0 2" >>/etc/fstab'
contains installed prepare 'dkms status dm-hybrid'
contains DKMS prepare "modinfo -k $release -F signer dm-hybrid"

boot
guest "echo before >/home/before
	hybridctl create home $(by_id hdd) $(by_id ssd) --next-boot --yes"
shut_down

boot --initramfs ssd hdd
guest <<'EOF'
expect findmnt -no SOURCE /home = /dev/mapper/home
contains ' hybrid ' dmsetup table home
expect cat /home/before = before
hybridctl set home idle_writeback=off
sleep 5
echo after >/home/after
sync
contains 'dirty data is only on flash' sh -c 'dpkg --remove dm-hybrid-dkms 2>&1'
fails modinfo dm-hybrid
EOF
shut_down

# With the module gone, the tools alone bring /home back.
boot
guest 'expect cat /home/after = after
	contains " linear " dmsetup table home'
