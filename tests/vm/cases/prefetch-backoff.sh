# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Prefetch dwindles while none of it is used, unless prefetch_backoff is off.
# guests: 6.12

drives flash_mib=64
start
miss_and_sleep 100m
first=$(model disk_read_kib)
expect echo "$first" -ge 2048

for round in $(seq 30); do
	miss_and_sleep $((100 + round * 250))m
done
expect model disk_read_kib -le $((first / 4))
expect model disk_read_kib -gt 32

message set prefetch_backoff off
miss_and_sleep 8000m
expect model disk_read_kib -ge "$first"
io verify
