# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash disable=SC2034
# guests: debug-smp 6.12
#
# Two pairs on one disk: neither stops it under the other, a wake serves both, and they spend one
# budget. The second lies on a stripe with another disk.

of() {
	NAME=$1
	DEV=/dev/mapper/$1
	shift
	"$@"
}

# miss PAIR N
miss() {
	dd if="/dev/mapper/$1" of=/dev/null bs=4k skip=$(($2 * 2000)) count=1 iflag=direct status=none
}

drives more_disks=1 disk_mib=512 flash_mib=136 spinup_ms="$(scaled 200 3000 3000)"
partition "$DISK" 200 200
partition "$FLASH" 64 64
dmsetup create stripe --table "0 $((400 * MIB)) striped 2 128 ${DISK}2 0 $(disk 2) 0"
dmsetup create one --table "0 $((200 * MIB)) hybrid ${DISK}1 ${FLASH}1 4 block_prefetch off spindown 3"
dmsetup create two --table "0 $((400 * MIB)) hybrid /dev/mapper/stripe ${FLASH}2 4 block_prefetch off spindown 12"
await_all_asleep
await 10 of one status power = standby
contains pairs=2 of one message disks
# In a slow guest, the first pair has stopped the disk before the second starts.
at_start=$(of one wakes_logged neighbour)

echo 'The longer timeout counts'
miss two 1
expect of_each spinups = '1 1'
sleep 8
expect model stops -eq 0
await_all_asleep
await 10 of one status power = standby
await 10 of two status power = standby

echo 'One wakes it, and the other writes back'
of one io write 8m 64k
of one io flush
[ "$GUEST" = debug-smp ] || sleep 600
expect model spinups -eq 0
miss two 2
await 20 of one status dirty -eq 0
await_all_asleep
expect of one wakes_logged neighbour -eq $((at_start + 2))
expect of one wakes_logged outside -eq 0
expect of one status wakes_24h -eq "$(of two status wakes_24h)"
[ "$GUEST" != debug-smp ] || exit 0

echo 'Writes that trickle into both do not keep it up'
of one message set spindown auto
of two message set spindown auto
miss one 3
for second in $(seq 100); do
	for pair in one two; do
		dd if=/dev/zero of=/dev/mapper/$pair bs=4k seek="$second" count=1 oflag=direct status=none
	done
	sleep 2
done
expect model spinning -eq 0

echo "One pair's wakes spend the other's budget"
of two message set wake_budget $(($(of two status wakes_24h) + 1))
miss one 4
sleep 1900
expect model spinning -eq 1
dmsetup remove two
await 60 model spinning -eq 0
