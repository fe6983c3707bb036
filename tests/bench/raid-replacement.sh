# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# clock: 0
# programs: fio mdadm mawk
# files: tests/bench/papers-workloads.awk
#
# The segmented LRU paper's workload on a RAID-5 of five disks: the requests that reach the disks,
# the last write-back included, under each kind of replacement.
#
#     make soak CASES=tests/bench/raid-replacement.sh VERBOSE=1

# shellcheck disable=SC2034
BASE_TUNABLES='spindown off'

# measure FLASH_MIB REPLACEMENT
measure() {
	dd if=/dev/zero of="$FLASH" bs=1M count="$1" conv=fsync status=none
	slice part "$FLASH" 0 $(($1 * MIB))
	DISK=/dev/md0 FLASH=/dev/mapper/part start replacement "$2"
	tell_model reset
	fio --name=replay --read_iolog=requests --direct=1 --output=/dev/null --eta=never
	drain
	echo "| $1 | $2 | $(of_all reads) | $(of_all writes) | $(($(of_all reads) + $(of_all writes))) |"
	stop
	dmsetup remove part
}

{
	printf '%s\n' 'fio version 2 iolog' "$DEV add" "$DEV open"
	mawk -f /data/papers-workloads.awk -v workload=workstations -v seed=1 -v requests=20000 |
		awk -v file="$DEV" '
			{ print file, $2 == "W" ? "write" : "read", $3, $4 }
			NR % 100 == 0 { print file, "sync", 0, 0 }'
} >requests
drives more_disks=4 disk_mib=300 flash_mib=256 spinup_ms=3000
array 5 5 --chunk 64 --bitmap none
echo '| flash, MiB | replacement | reads | writes | all |'
for mib in 64 256; do
	for replacement in lru rct swt srt; do
		measure $mib $replacement
	done
done
stop_array
