# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# Part of run.sh: check and recover on image files, and create's options.

# The layout of cache-image.c, in sectors.
first_super=8 second_super=128 table=256 slot_of_block_0=$((512 + 63 * 64))

# fresh SEED [FLAW]
fresh() {
	rm -rf state
	./cache-image "$@" && cp disk.img disk.before && cp flash.img flash.before
}

# spoil FILE SECTOR [BYTE]
spoil() {
	printf 'spoilt' | dd of="$1" bs=1 seek=$(($2 * 512 + ${3:-100})) conv=notrunc status=none
}

# faulty SETTING COMMAND...: see faults.c.
faulty() {
	(export "${1?}" LD_PRELOAD="$PWD/faults.so" && shift && "$@")
}

is_retired() {
	cmp -s -n 4096 flash.img /dev/zero
}

recovers() {
	gives 0 'complete by itself' recover disk.img flash.img "$@" && is_retired &&
		cmp disk.img whole.img
}

# refuses TEXT ARGUMENT...: and writes nothing.
refuses() {
	local before

	before=$(cat disk.img flash.img | cksum)
	gives 1 "$@" && [[ $(cat disk.img flash.img | cksum) == "$before" ]]
}

# The sectors in which the disk is not whole, as a saved list would have them.
differences() {
	cmp -l disk.img whole.img | awk '
		{ sector = int(($1 - 1) / 512) }
		count && sector > first + count { print first, count; count = 0 }
		{ if (!count) first = sector; count = sector - first + 1 }
		END { if (count) print first, count }'
}

list_is_exact() {
	diff <(grep -v '^#' state/*.lost) <(differences)
}

case_sound() {
	local seed

	for seed in 1 2 3 4 5; do
		fresh $seed && gives 0 'is sound, and belongs to' check disk.img flash.img &&
			cmp flash.img flash.before && cmp disk.img disk.before && recovers || return
	done
	gives 0 'retired already' recover disk.img flash.img && gives 1 retired check ./flash.img
}

case_zeroed_label() {
	fresh 1 && dd if=/dev/zero of=flash.img bs=4k count=1 conv=notrunc status=none && recovers
}

case_golden() {
	xz -dc "$top/tests/vm/golden/format-1.img.xz" >golden && truncate -s 64M golden &&
		gives 0 'Dirty     384 KiB' check ./golden
}

case_wrong_devices() {
	fresh 1 && refuses 'DISK comes before FLASH' recover flash.img disk.img --accept-loss &&
		refuses 'already in use' recover flash.img flash.img &&
		truncate -s 1M disk.img &&
		refuses "2048 sectors, and the cache's disk had 2552" recover disk.img flash.img \
			--accept-disk &&
		fresh 1 && truncate -s 1M flash.img &&
		refuses 'old size back' recover disk.img flash.img --accept-loss &&
		fresh 1 && spoil flash.img 0 16 &&
		refuses 'newer format' recover disk.img flash.img --accept-loss
}

case_changed_disk() {
	fresh 1 && spoil disk.img 0 && refuses 'changed without' check disk.img flash.img &&
		refuses --accept-disk recover disk.img flash.img --accept-loss && recovers --accept-disk
}

case_changed_without_witness() {
	fresh 1 raw && gives 0 sound check disk.img flash.img &&
		dd if=/dev/zero of=disk.img bs=32k seek=3 count=30 conv=notrunc status=none &&
		refuses 'changed without' check disk.img flash.img &&
		refuses --accept-disk recover disk.img flash.img && fresh 1 raw && recovers
}

case_changed_but_clean() {
	fresh 1 clean && spoil disk.img 0 && spoil whole.img 0 &&
		gives 0 sound check disk.img flash.img && grep 'will start empty' err && recovers
}

case_discard() {
	fresh 2 && gives 0 '  sectors 0 to' recover disk.img flash.img --discard-dirty &&
		is_retired && cmp disk.img disk.before && list_is_exact
}

case_spare_metadata() {
	fresh 1 && spoil flash.img $first_super && gives 0 sound check ./flash.img &&
		grep 'one copy' err && recovers &&
		fresh 1 && spoil flash.img 0 && refuses 'label is damaged' check ./flash.img && recovers
}

case_no_superblock() {
	fresh 1 && spoil flash.img $first_super && spoil flash.img $second_super &&
		refuses --accept-loss recover disk.img flash.img &&
		gives 0 'cannot be known' recover disk.img flash.img --accept-loss && is_retired &&
		cmp disk.img disk.before
}

# case_damaged_table TEXT [FLAW]: the table's first sector has the disk's last blocks.
case_damaged_table() {
	fresh 1 "${@:2}" && { (($# > 1)) || spoil flash.img $table; } &&
		refuses 'table is damaged' check ./flash.img &&
		refuses --accept-loss recover disk.img flash.img &&
		gives 0 "$1" recover disk.img flash.img --accept-loss && is_retired &&
		cmp -i 32768 -n $((32 * 32768)) disk.img whole.img && ! cmp -s disk.img whole.img
}

case_repair() {
	fresh 1 && gives 0 sound check ./flash.img --repair && cmp flash.img flash.before &&
		spoil flash.img $table && refuses --repair check ./flash.img &&
		gives 0 'hides up to 992 KiB' check ./flash.img --repair &&
		gives 0 'complete by itself' recover disk.img flash.img &&
		cmp -n $((33 * 32768)) disk.img whole.img
}

case_unreadable_data() {
	local bad=BAD=$slot_of_block_0

	fresh 1 && faulty $bad refuses 'cannot be read' check ./flash.img &&
		faulty $bad gives 1 --accept-loss recover disk.img flash.img &&
		gives 0 sound check disk.img flash.img &&
		faulty $bad gives 0 '  sectors 0 to' recover disk.img flash.img --accept-loss &&
		is_retired && list_is_exact && cmp -i 4096 disk.img whole.img
}

case_generations() {
	fresh 1 ordered && gives 0 'is sound' check disk.img flash.img && recovers
}

# Slot 9 has all of block 11, in the second generation.
case_damaged_data() {
	fresh 1 ordered && spoil flash.img $((512 + 9 * 64 + 17)) &&
		refuses "4 KiB of dirty data cannot be read or is damaged, from the disk's sector 720" \
			check disk.img flash.img &&
		gives 1 'all that was written before 2023-11-1' recover disk.img flash.img &&
		cmp disk.img first.img &&
		gives 0 '  sectors 720 to 727' recover disk.img flash.img --accept-loss && list_is_exact
}

# The second generation has the second page of block 0 again.
case_damage_overwritten() {
	fresh 1 ordered && spoil flash.img $((512 + 8)) && recovers
}

case_worn_flash() {
	fresh 1 && faulty WORN=flash.img refuses --accept-loss recover disk.img flash.img &&
		faulty WORN=flash.img gives 0 complete recover disk.img flash.img --accept-loss &&
		cmp disk.img whole.img && refuses 'was given up' recover disk.img flash.img
}

case_failing_disk() {
	fresh 1 && faulty WORN=disk.img gives 1 'still has all' recover disk.img flash.img \
		--accept-loss && recovers
}

# remember FLASH_PATH: a record of the images' cache, as "home".
remember() {
	mkdir -p state
	printf '%s\n' "cache.uuid=$(od -An -tx1 -j24 -N16 flash.img | tr -d ' ')" "flash.path=$1" \
		flash.sectors=1 disk.sectors=1 >state/home.pair
}

case_missing_flash() {
	fresh 1 && remember "$PWD/gone" && refuses 'recover home --accept-loss' recover home &&
		gives 0 'cannot be known' recover home --accept-loss && [[ ! -e state/home.pair ]] &&
		refuses 'was given up' recover disk.img flash.img &&
		rm state/*.abandoned && recovers
}

case_rehearsal() {
	fresh 1 && remember "$PWD/flash.img" &&
		gives 0 complete recover disk.before flash.before && [[ -e state/home.pair ]] &&
		recovers && [[ ! -e state/home.pair ]]
}

# sweep PREPARE JUDGE [OPTION]: cuts the power at each write and flush in turn.
sweep() {
	local prepare=$1 judge=$2 cut round status=99
	shift 2

	for ((cut = 1; status == 99; cut++)); do
		for ((round = 0; round < ${SWEEP_ROUNDS:-4}; round++)); do
			./cache-image 7 && "$prepare" || return
			CUT=$cut SEED=$round LD_PRELOAD=$PWD/faults.so \
				"$hybridctl" recover disk.img flash.img "$@" >out 2>&1
			status=$?
			echo "cut $cut, round $round: status $status"
			((status == 0 || status == 99)) || return
			if gives 1 'has been retired' check ./flash.img; then
				cmp disk.img whole.img || return
			else
				"$judge" && recovers "$@" || return
			fi
		done
	done
	((cut > 20))
}

# The module would start it, and would flush and complete a disk that may have been written to.
is_still_a_cache() {
	gives 0 sound check disk.img flash.img || return
	cmp -s disk.img disk.before || (($(od -An -tu1 -j$((second_super * 512 + 56)) -N1 flash.img) == 8))
}

lose_a_superblock() {
	spoil flash.img $first_super
}

# The dirty data under the first witnesses is what the disk had before this change. So the
# copy undoes the change, which must not make the disk acceptable again.
change_disk() {
	local block

	for block in 0 1 2; do
		dd if=disk.img of=flash.img bs=32k skip=$block seek=$((slot_of_block_0 / 64 - block)) \
			count=1 conv=notrunc status=none
	done
	dd if=disk.img of=whole.img bs=32k count=3 conv=notrunc status=none
	spoil disk.img 0
}

is_still_refused() {
	gives 1 'changed without' check disk.img flash.img
}

check 'recovery: the image maker builds' "${CC:-cc}" -D_GNU_SOURCE -O1 -o cache-image -I"$top" \
	-I"$top/userspace/shim" "$top/tests/cli/cache-image.c" "$top"/dm-hybrid/core/format/{checksums,format,witness}.c \
	-ffunction-sections -Wl,--gc-sections -lext2fs -lz
check 'recovery: the faults build' "${CC:-cc}" -D_GNU_SOURCE -Wall -Wextra -Werror -shared -fPIC \
	-o faults.so "$top/tests/cli/faults.c"

check 'recovery: exactly the dirty sectors reach the disk' case_sound
check "recovery: the module's own image is sound" case_golden
check 'recovery: wrong devices are refused' case_wrong_devices
check 'recovery: a changed disk needs consent' case_changed_disk
check 'recovery: clean data shows a change that no witness does' case_changed_without_witness
check 'recovery: a changed disk needs no consent with nothing dirty' case_changed_but_clean
check 'recovery: discarded data is listed' case_discard
check 'recovery: a bad label or superblock costs nothing' case_spare_metadata
check 'recovery: a zeroed label does not pass for a retired cache' case_zeroed_label
check 'recovery: both superblocks are bad' case_no_superblock
check 'recovery: a table sector fails its checksum' case_damaged_table 'hides up to 992 KiB'
check 'recovery: a repair keeps all but the bad sector' case_repair
check 'recovery: an entry lies beyond the disk' case_damaged_table 'hides up to' beyond
check 'recovery: an entry has unknown flags' case_damaged_table 'hides up to' flags
check 'recovery: two slots claim one block' case_damaged_table '  sectors 0 to 63' twice
check 'recovery: unreadable data is listed' case_unreadable_data
check 'recovery: generations reach the disk in order' case_generations
check 'recovery: it stops before damaged data, and never writes that' case_damaged_data
check 'recovery: damage that was overwritten costs nothing' case_damage_overwritten
check 'recovery: flash that takes no writes' case_worn_flash
check 'recovery: a disk that takes no writes' case_failing_disk
check 'recovery: missing flash is given up, and stays so' case_missing_flash
check 'recovery: a rehearsal on copies keeps the record' case_rehearsal

fresh 7
check 'recovery: a power cut at every write' sweep true is_still_a_cache
check 'recovery: the same with one superblock' sweep lose_a_superblock is_still_a_cache
check 'recovery: the same with a changed disk' sweep change_disk is_still_refused --accept-disk

check 'create: a file needs a size' gives 2 'go together' create home disk --flash-file f
check 'create: an option needs its value' gives 2 '--size needs a value' create home disk --size
check 'create: a size needs a unit' gives 2 --size create home disk --flash-file=f --size=100

printf '8 8\n16 x\n' >list
check 'lost: a bad line is named' gives 1 'list, line 2' lost list disk.img .
rm -rf state
