# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The buffer gives its clean pages back, and swap on the target goes on through it
# when memory has run out.
# guests: 6.12

# The model drives keep their data in RAM, and take it from this reserve.
usual_reserve=$(cat /proc/sys/vm/min_free_kbytes)
trap 'echo "$usual_reserve" >/proc/sys/vm/min_free_kbytes' EXIT
echo 16384 >/proc/sys/vm/min_free_kbytes

drives flash_mib=64
start buffer_mib 16 write_policy read_write
io write 1g 32k 512 32k
io flush
expect counter buffer_kib -ge 15000
echo 2 >/proc/sys/vm/drop_caches
expect counter buffer_kib -lt 1000
io verify
rm /tmp/ledger

# Test data takes the model next to no RAM, so swapping it out does free some.
mkswap "$DEV" 262144
swapon "$DEV"
mib=$(scaled 48 48 200)
touch /tmp/large
blockio --buffered /tmp/large write 0 "${mib}m"
message clear_stats
# tmpfs may give up once its own new pages are next to be swapped out, which is pressure enough.
fallocate -l $(($(meminfo MemAvailable) + mib * 512))k /tmp/ballast || true
expect counter flash_written_kib -gt 0
# Linux 7 swaps in requests that are too long for the buffer.
[ "$(uname -r | cut -d . -f 1)" -ge 7 ] || expect counter migrated_kib -gt 0
blockio --buffered /tmp/large verify
rm /tmp/ballast /tmp/large
swapoff "$DEV"
expect status mode = rw
