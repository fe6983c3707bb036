# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Each allocation of a start, a reload, a message and a request fails in turn,
# with dirty data on the flash. Then every nth fails under load, up to all of
# them. Only the first three may be refused, and nothing is lost or leaked.
# guests: debug-smp
# excuse: vmalloc error

ALLOCATORS='/sys/kernel/debug/failslab /sys/kernel/debug/fail_page_alloc'

# inject KEY VALUE
inject() {
	local allocator

	for allocator in $ALLOCATORS; do
		[ ! -e "$allocator/$1" ] || echo "$2" >"$allocator/$1"
	done
}

# The injector counts down from a million.
failures() {
	local allocator left sum=0

	for allocator in $ALLOCATORS; do
		read -r left <"$allocator/times"
		sum=$((sum + 1000000 - left))
	done
	echo $sum
}

# Only what is allocated by the module, or on its behalf, fails.
aim_at_module() {
	local text size slab

	modprobe dm-hybrid
	text=$(cat /sys/module/dm_hybrid/sections/.text)
	read -r size </sys/module/dm_hybrid/coresize
	inject require-start "$text"
	inject require-end "0xffffffff$(printf %x $((0x${text#0xffffffff} + size)))"
	# The kernel itself complains and leaks when it cannot make a slab cache.
	slab=$(grep -A 2 ' __kmem_cache_create_args$' /proc/kallsyms | cut -d ' ' -f 1 | xargs)
	inject reject-start "0x${slab%% *}"
	inject reject-end "0x${slab##* }"
	inject stacktrace-depth 32
	inject ignore-gfp-wait N
	inject ignore-gfp-highmem N
	inject min-order 0
	inject verbose 0
}

# starved COMMAND...: its allocation number $NTH fails.
starved() {
	(echo "$NTH" >/proc/self/fail-nth && exec "$@")
}

# sweep STRIDE FUNCTION: for rising $NTH, until no allocation is left to fail.
sweep() {
	local count=0

	NTH=1
	while inject times 1000000 && { "$2"; holds failures -gt 0; }; do
		NTH=$((NTH + $1)) count=$((count + 1))
	done
	echo "$2: $count allocations failed"
	# A write needs no memory if the buffer has pages in stock.
	[ $count -gt 0 ] || [ "$2" = starved_write ] || fail "$2 allocates nothing"
}

# A table that could not be loaded is tried again with enough memory.
starved_start() {
	starved dmsetup create "$NAME" --table "$TABLE" 2>/dev/null || return 0
	io verify
	stop
}

starved_resume() {
	dmsetup reload "$NAME" --table "$TABLE"
	starved dmsetup resume "$NAME" 2>/dev/null || dmsetup resume "$NAME"
}

starved_file() {
	message drop_cache
	starved dmsetup message "$NAME" 0 file 1 1 9 0 0+64 2>/dev/null ||
		expect message file_list 0 = end
}

starved_buffer() {
	message set buffer_mib 0
	starved dmsetup message "$NAME" 0 set buffer_mib 1 2>/dev/null || true
	io write 1m 4k
}

starved_miss() {
	message drop_cache
	starved blockio "$DEV" read 2m 8k
}

starved_write() {
	message drop_cache
	starved blockio "$DEV" write 3m 8k
	io flush
}

drives flash_mib=64 spinup_ms=200
# shellcheck disable=SC2034
BASE_TUNABLES='write_policy read_write idle_writeback off block_prefetch off buffer_mib 1'
TABLE=$(table)
start
io write 1m 64k
io flush
stop
aim_at_module

sweep "$(scaled 67 67 1)" starved_start
start
sweep "$(scaled 67 67 1)" starved_resume
reload
for action in starved_file starved_buffer starved_miss starved_write; do
	sweep "$(scaled 7 7 1)" $action
	io verify
done

# The workers allocate too: for prefetch, commits and write-back.
reload write_policy nvcache idle_writeback on block_prefetch on dirty_limit 2
for interval in $(scaled '5 1' '5 1' '101 37 11 5 3 2 1'); do
	message drop_cache
	inject times 1000000
	inject interval "$interval"
	inject probability 100
	churn -s "$interval" -l 4m -d 5 -n "$(scaled 15 15 200)" "$DEV"
	drain
	inject probability 0
	expect failures -gt 0
done
expect status mode = rw
power_cycle
io verify-after-cut
verify
