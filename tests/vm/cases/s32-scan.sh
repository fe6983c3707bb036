# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Reads that never repeat soon stop wearing the flash, and ones that do are cached again.
# tests/simulator/cases/scans.sh has more sizes and paces.
# guests: 6.12

# Scattered over the disk, and too slow for scan_mib.
small_reads() {
	io read "$1" 4k 600 12m
	sleep 60
}

drives flash_mib=64
start
for offset in 100m 101m 102m 103m; do
	small_reads $offset
done
expect model flash_write_kib -le $((96 * 1024))

tell_model reset
small_reads 104m
expect model flash_write_kib -lt $((600 * 4 / 3))

tell_model reset
for place in $(seq 12); do
	io read $((place * 600 + 105))m 2m
	sleep 120
done
expect model flash_write_kib -lt $((12 * 2048 / 3))

io read 107m 64k 20 12m
io read 107m 64k 20 12m
await_sleep
io read 107m 64k 20 12m
expect model spinups -eq 0
