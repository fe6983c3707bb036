# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A stream is recognised below dm-crypt and a linear map.
# guests: 6.1

# The model keeps ciphertext in RAM, so this film is short, and so is the read-ahead.
encrypt() {
	stack "$1" aes-xts-plain64 "$(echo key | sha256sum | cut -c 1-64)"
}

drives flash_mib=64
encrypt "$DISK"
make_film "$STACK" 32
unstack
start stream_seconds 100
encrypt "$DEV"
mount_ext4 "$STACK"
play_film 32 4
expect counter wakes_prefetch -ge 2
expect asleep_percent -ge 50

rm /mnt/film
umount /mnt
unstack
drain
stop
encrypt "$DISK"
compare_files "$STACK"
