# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12-smp
# programs: fio
#
# Read hits from one process and from two, with RAM as flash, on two processors and the host's clock.
#
#     make soak GUESTS=6.12-smp CASES=tests/bench/hits.sh VERBOSE=1

# reads DEVICE PROCESSES
reads() {
	fio --name=hits --filename="$1" --size=16m --rw=randread --bs=4k --direct=1 --numjobs="$2" \
		--group_reporting --time_based --ramp_time=1 --runtime=3 --minimal | cut -d ';' -f 8
}

drives
modprobe -a nd_pmem nd_e820
await 10 sh -c "test -b /dev/pmem0; echo \$?" -eq 0
dd if=/dev/zero of=/dev/pmem0 bs=1M count=64 conv=fsync status=none
FLASH=/dev/pmem0 start write_policy read_write idle_writeback off
io write 0 16m
echo '| device | one process | two |'
for device in /dev/pmem0 "$DEV"; do
	echo "| $device | $(reads "$device" 1) | $(reads "$device" 2) |"
done
expect status read_misses -eq 0
