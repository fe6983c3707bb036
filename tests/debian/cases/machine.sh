# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The harness does what the other cases rely on.

disk hdd 256M rotation_rate=5400
disk ssd 128M rotation_rate=1
prepare 'echo prepared >/etc/mark; update-initramfs -u'

boot hdd ssd
expect guest 'cat /etc/mark' = prepared
expect guest "realpath $(by_id hdd)" = /dev/sda
fails guest 'false; true'
guest "hybridctl create --yes home $(by_id hdd) $(by_id ssd)"
guest 'echo kept >/root/synced; sync; echo lost >/root/unsynced'
cut_power

boot --initramfs ssd
guest 'test -d /run/initramfs; test ! -s /root/unsynced'
expect guest 'cat /root/synced' = kept
plug hdd
guest "udevadm wait --timeout 60 $(by_id hdd)"
expect guest "realpath $(by_id hdd)" = /dev/sdb
shut_down
