# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Two flushes of the flash are in flight, and one fails. The target cannot know which
# the drive saw first, so it acknowledges neither.
# guests: 6.12

drives flash_mib=64
modprobe dm-delay
ssd=$FLASH
slice ssd "$FLASH" 0 "$(sectors "$FLASH")"
FLASH=/dev/mapper/ssd
start
put_to_sleep
io write 16m 1m
io flush
# These change no entry, and are so many that a flush saves no checksums. So it needs no commit.
for _ in $(seq 20); do
	io write 16m 1m
done

dmsetup reload ssd --table "0 $(sectors "$FLASH") delay $ssd 0 0 $ssd 0 0 $ssd 0 4000"
dmsetup resume ssd
io flush &
first=$!
sleep 2
io write 16m 64k
io flush &
second=$!
sleep 3
tell_model fail flash f
fails wait $second
fails wait $first
tell_model fail flash -
expect status fault = flash

power_cycle
io verify-after-cut
verify
dmsetup remove ssd
