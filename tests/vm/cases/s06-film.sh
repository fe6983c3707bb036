# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# An uncached file plays for 40 minutes, and the disk sleeps between refills.
# guests: 6.12

drives
make_film "$DISK" 300
start
mount_ext4 "$DEV"
play_film 300 5
expect asleep_percent -ge 90
rm /mnt/film
verify_files
