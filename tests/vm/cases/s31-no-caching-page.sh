# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# S31: drives that hide their write caches get no flush from the kernel. What was
# flushed, written back, recovered or detached survives a power cut all the same.
# guests: 6.12 6.1
# programs: mdadm

export HYBRIDCTL_STATE_DIR=/run/state

cut_power() {
	SEED=$((SEED + 1))
	tell_model cut 0 $SEED
	[ ! -e "$DEV" ] || stop
	tell_model restore
}

loses_nothing() {
	expect cat "$DISK_SYSFS/queue/write_cache" = 'write through'

	# The second write changes no entry, so its flush is no commit.
	start idle_writeback off
	for _ in 1 2; do
		io write 16m 1m
		io flush
	done
	power_cycle idle_writeback off
	io verify-after-cut

	drain
	cut_power
	blockio "$DISK" verify

	start write_policy through
	io fua 32m 1m
	cut_power
	blockio "$DISK" verify

	for command in recover detach; do
		hybridctl create home "$DISK" "$FLASH" idle_writeback=off write_policy=read_write \
			--yes --force >/dev/null
		io write 48m 1m
		io flush
		expect status dirty_kib -ge 1024
		[ $command = detach ] || stop
		hybridctl $command home >/dev/null
		cut_power
		blockio "$DISK" verify
	done
}

drives flash_mib=64 caching_page=0
loses_nothing

# A failed flush leaves the data dirty.
start idle_writeback off
io write 64m 1m
tell_model fail disk f
message drain
await 60 status drain = failed
expect status dirty_kib -ge 1024
tell_model fail disk -
verify

# So it does under md, which does not hear of it. Only a mirror does without a member that has gone.
while read -r level outcome mishap; do
	rmmod modeldisk
	rm /tmp/ledger
	drives flash_mib=64 disk_mib=64 caching_page=0 more_disks=1
	array "$level" 2 --metadata 1.2
	DISK=/dev/md0 start idle_writeback off
	io write 16m 1m
	if [ "$mishap" = gone ]; then
		echo offline >"$DISK_SYSFS/device/state"
	else
		tell_model fail disk f
	fi
	message drain
	await 300 status drain = "$outcome"
	stop
	stop_array
done <<END
0 failed failing
1 failed failing
1 done gone
END

# This bridge takes only ATA's flush.
rmmod modeldisk
rm /tmp/ledger
drives flash_mib=64 caching_page=0 scsi_flush=0
loses_nothing

# And this one takes none, and hangs on the attempt.
rmmod modeldisk
rm /tmp/ledger
drives flash_mib=64 caching_page=0 scsi_flush=0
tell_model bridge hangs
logs 'knows no flush' start power_probe off
io write 16m 1m
verify
