# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Flash with 4096-byte sectors needs "sector_size 4096" once, which the cache
# then remembers. A disk with such sectors needs nothing.

survives_a_cut() {
	expect blockdev --getss "$DEV" -eq 4096
	arm_cut 200
	churn -s "$SEED" -l 8m "$DEV"
	power_cycle
	expect blockdev --getss "$DEV" -eq 4096
	io verify-after-cut
	verify
}

drives flash_mib=64 flash_sector=4096
refused 'sector_size 4096'
start sector_size 4096
survives_a_cut

rmmod modeldisk
rm /tmp/ledger
drives flash_mib=64 disk_sector=4096
start
survives_a_cut
