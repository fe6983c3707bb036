# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
#
# In fragmented RAM, create states what a cache costs, and that holds under heavy
# writes. A cache that is too large is refused before anything is erased.

export HYBRIDCTL_STATE_DIR=/run/state

available() {
	sync
	echo 3 >/proc/sys/vm/drop_caches
	awk '$1 == "MemAvailable:" { print $2 }' /proc/meminfo
}

# MemAvailable leaves out the free pages that a processor keeps at hand, which can be many.
unused() {
	echo $(($(available) + $(awk '$1 == "count:" { n += $2 } END { print 4 * n }' /proc/zoneinfo)))
}

# Files that grow together take turns at the pages, so the one that stays splits up the rest.
fragment() {
	head -c $((($(available) - 65536) * 1024 / 8)) /dev/zero | tee 1 2 3 4 5 6 7 >kept
	rm 1 2 3 4 5 6 7
}

stated_kib() {
	sed -n 's/.*will take \([0-9.]*\) MiB of RAM.*/\1/p' "$1" | awk '{ print int($1 * 1024) }'
}

[ -z "$SOAK" ] || fragment
for gib in $(scaled 4 4 '32 256'); do
	drives flash_mib=$((gib * 1024))
	hybridctl create home "$DISK" "$FLASH" --dry-run >plan
	expect model flash_writes -eq 0
	hybridctl create home "$DISK" "$FLASH" write_policy=read_write --yes

	# The model keeps the table in RAM too, so the cost is taken at a second start.
	hybridctl stop home
	before=$(unused)
	hybridctl start home
	taken=$((before - $(unused))) stated=$(stated_kib plan)
	echo "$gib GiB: stated $stated KiB, taken $taken KiB"
	[ $taken -le "$stated" ] || fail "it took more than was stated"
	[ $taken -ge $((stated * 9 / 10 - 4096)) ] || fail "it took far less than was stated"

	mib=$(scaled 48 48 500)
	fallocate -l $(($(available) - 32768 - mib * 60))k ballast
	blockio --buffered "$DEV" write 0 "${mib}m"
	blockio --buffered "$DEV" flush
	rm ballast
	verify
	rm ledger /run/state/*
	rmmod modeldisk
done

drives flash_mib=$((1024 * 1024))
fails_with 'not enough memory: 1.0 TiB of flash needs' hybridctl create home "$DISK" "$FLASH" --yes
expect model flash_writes -eq 0
refused 'not enough memory for the index'
