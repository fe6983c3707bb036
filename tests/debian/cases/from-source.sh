# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
# install: no
#
# "make install" and "make dkms-install" from a fresh clone leave nothing that needs the clone,
# and their opposites leave nothing at all.

make="make -s -j$(nproc) -C /srv/clone KDIR=/lib/modules/$release/build"

# without_clone COMMAND: the same as deleting it, but later steps need not build again.
without_clone() {
	prepare "mv /srv/clone /srv/away; $1; mv /srv/away /srv/clone"
}

is_installed() {
	contains "$1" without_clone "modprobe -S $release --show-depends dm-hybrid"
	contains 'cache format' without_clone 'hybridctl --version'
	expect prepare 'find /etc /usr /var/lib -lname "/srv/clone*"
		! grep -rIl /srv/clone /etc /usr/local /usr/src/dm-hybrid* 2>/dev/null' = ''
}

is_gone() {
	expect prepare 'find /etc /usr /var/lib ! -type d \( -path "*dm-hybrid*" -o -name "hybridctl*" \)
		dkms status' = ''
}

git -c safe.directory='*' clone -q . "$work/layer/srv/clone"
prepare 'apt-get -qq update
	apt-get -qq install openssl lib{c6,blkid,devmapper,ext2fs,mount}-dev zlib1g-dev'

prepare "$make dkms-install"
is_installed updates/dkms/dm-hybrid.ko
prepare "$make install SIGN_KEY=/var/lib/dkms/mok.key SIGN_CERT=/var/lib/dkms/mok.pub
	$make dkms-uninstall; $make install-userspace"
is_installed updates/dm-hybrid.ko
contains DKMS prepare "modinfo -k $release -F signer dm-hybrid"
prepare "$make uninstall"
is_gone
