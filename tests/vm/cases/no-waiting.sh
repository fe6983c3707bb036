# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The disk stays up for a person and not for a job, no write waits for it at
# dirty_limit, and a large write leaves the working set alone.

# browse FIRST [COMMAND]...: twelve misses, 45 s apart.
browse() {
	first=$1
	shift

	await_sleep
	for number in $(seq 12); do
		"$@" blockio "$DEV" read $((first + number * 520))m 4k
		sleep 45
	done
}

drives flash_mib=64 spinup_ms=3000
start block_prefetch off
browse 0 ionice -c 3
expect model spinups -eq 12
expect status waits_24h -eq 0
browse 200
expect model spinups -le 3
expect status waits_24h -eq "$(model spinups)"

await_sleep 120
for number in $(seq 120); do
	began=$(clock_ms)
	io fua $((number * 2))m 512k
	[ $(($(clock_ms) - began)) -lt 1000 ] || fail "write $number waited for the disk"
	sleep 1
done
expect counter wakes_dirty_limit -eq 1

drain
message drop_cache
for _ in 1 2 3; do
	io read 1000m 30m
done
await_sleep
io write 2000m 128m
io flush
misses=$(counter read_misses)
io read 1000m 30m
expect counter read_misses -eq "$misses"
