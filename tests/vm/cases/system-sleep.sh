# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Suspend to RAM, and a hibernation that is given up, lose nothing
# and leave the target in charge of the disk.
# guests: debug 6.12

# As if everything had been flushed, without telling the target.
expect_durable() {
	tell_model cut 0 "$SEED"
	stop
	tell_model restore
	start
	io verify
}

echo 0 >/sys/module/suspend/parameters/pm_test_delay
drives flash_mib=64
# shellcheck disable=SC2034
BASE_TUNABLES="buffer_mib 4"
start
put_to_sleep

# The battery runs out during the sleep.
io write 16m 64k 8 1m
pm_test freezer mem
expect model spinups -eq 0
expect_durable

# A program that hibernates from userspace opens this; writes are then durable at once.
exec 7</dev/snapshot
io write 32m 64k 8 1m
expect_durable
exec 7<&-

start_churn -l 32m -p 1
pm_test devices mem
# This makes an image, and finds no swap for it.
fails to_disk
stop_churn
expect status mode = rw
io verify
miss_and_sleep "$(far 1)"
expect counter filled_kib -gt 0

# Resuming has started a disk that cannot be asked, so it is stopped again.
reload power_probe off spindown 30
put_to_sleep
pm_test devices mem
smart "$DISK"
await_sleep 120

tell_model fail flash f
fails io fua 16m 4k
tell_model fail flash -
logs 'cannot hibernate with a failed cache' fails to_disk
power_cycle
io verify-after-cut
verify
