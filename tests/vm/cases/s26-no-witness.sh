# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Where no place on the disk tells of its use, as under exFAT, clean data is kept only if it
# has been compared. A witness vouches for its own volume, and for no other.
# guests: 6.12

write_elsewhere() {
	blockio "$DISK" write "$@"
	blockio "$DISK" flush
}

restart() {
	drain
	stop
	"$@"
	tell_model reset
	start block_prefetch off
}

drives flash_mib=64
start block_prefetch off
expect status start = new
message vouch $((16 * MIB)) $((16 * MIB))+$((16 * MIB))
io read 20m 1m
io read 40m 256k
restart true
expect status start = warm
expect status cached -eq 40
expect model disk_read_kib -eq $((96 + 4 + 256))

restart write_elsewhere 40m 512
expect status start = changed
expect status cached -eq 0
io read 40m 256k

# A volume that is made into something else is compared again.
message vouch $((16 * MIB)) $((16 * MIB))+$((16 * MIB))
io read 20m 1m
put_to_sleep
io flush
message doubt $((17 * MIB))+1
sleep 1
expect model spinups -eq 0
power_cycle block_prefetch off
expect status cached -ge 32
restart write_elsewhere 20m 4k
expect status start = changed
io read 20m 1m

# Dirty data must not be written over a disk that has gone its own way.
io write 50m 64k
put_to_sleep
io write 60m 64k
io flush
stop
write_elsewhere 20m 4k
refused 'disk was changed'
start accept_disk on block_prefetch off

# There is no time for so many seeks. What is dropped cannot be stale.
message set scan_mib 0
io read 100m 4k 1900 4m
drain
stop
write_elsewhere $((100 + 1899 * 4))m 4k
began=$(clock_ms)
start block_prefetch off
expect echo $(($(clock_ms) - began)) -lt 12000
expect status start = partial
expect status cached -gt 500
io read $((100 + 1899 * 4))m 4k
