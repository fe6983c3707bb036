# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Over other device-mapper devices: read-ahead waits for a suspended one, system sleep
# does not, and reads that flash merged and then failed go to the disk one by one.

drives flash_mib=64
slice lower_disk "$DISK" 0 "$(sectors "$DISK")"
slice lower_flash "$FLASH" 0 "$(sectors "$FLASH")"
DISK=/dev/mapper/lower_disk
# shellcheck disable=SC2034
BASE_TUNABLES='block_prefetch off cluster_slots off write_policy read_write'
FLASH=/dev/mapper/lower_flash start
# Backwards, so that each block needs a bio of its own, and yet they are neighbours on flash.
for block in 7 6 5 4 3 2 1 0; do
	io write $((16384 + block * 32))k 32k
done
drain

dmsetup suspend lower_flash
blockio --buffered "$DEV" read 16m 256k &
reader=$!
sleep 5
dmsetup resume lower_flash
wait $reader
expect counter flash_errors -eq 0

# The system can sleep while the flash is suspended, as cryptsetup-suspend has it.
echo 0 >/sys/module/suspend/parameters/pm_test_delay
echo 0 >/sys/power/sync_on_suspend
dmsetup suspend lower_flash
logs 'have not answered' pm_test freezer mem
dmsetup resume lower_flash
echo 1 >/sys/power/sync_on_suspend
io write 32m 64k
drain

stop
dmsetup remove lower_flash
start
tell_model fail flash r
blockio --buffered "$DEV" read 16m 256k
tell_model fail flash -
expect counter flash_errors -gt 1
expect status mode = rw
verify
