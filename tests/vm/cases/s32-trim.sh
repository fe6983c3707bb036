# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The flash is trimmed at a format, and as space is freed, but not while the cache is full.

slots_kib=$((60 * 1024))
drives flash_mib=64
start
expect model flash_discard_kib -ge $slots_kib
expect counter trimmed_kib -eq "$(model flash_discard_kib)"

put_to_sleep
io write 16m 8m
io discard 16m 6m
io flush
sleep 300
expect model flash_discard_kib -eq $((6 * 1024))
expect model flash_discards -le 8
expect model spinups -eq 0
tell_model reset
sleep 3600
expect model flash_requests -eq 0
io verify

# What eviction frees is rewritten at once.
fill_cache
message set scan_mib 0
tell_model reset
for place in 1 2 3; do
	io read "$(far $place)" 4m
	sleep 100
done
expect counter evictions -gt 300
expect model flash_discards -eq 0

drain
message drop_cache
sleep 300
expect model flash_discard_kib -ge $((slots_kib - 4 * 1024))

# A failed discard is the last, and harms nothing.
io write 32m 4m
io discard 32m 2m
tell_model fail flash d
logs 'failed a discard' sleep 300
tell_model reset
io discard 34m 1m
io write 40m 1m
io flush
sleep 300
expect model flash_discards -eq 0
expect status mode = rw
expect counter flash_errors -eq 0
verify
