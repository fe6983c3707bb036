# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A reload of a failed cache never shows a user older data than it had written.
# guests: debug 6.12

drives flash_mib=64
start

# The disk may have lost writes. The flash is sound, so its own are committed.
put_to_sleep
io write 16m 64k
message set write_policy read_only
tell_model fail disk f
fails io fua 32m 4k
tell_model fail disk -
expect status fault = disk
exec 7<"$DEV"
logs 'unmount the device first' fails reload
exec 7<&-
reload
expect status mode = rw
io verify

# The flash has failed.
exec 7<"$DEV"
put_to_sleep
io write 48m 64k
tell_model fail flash f
fails io flush
tell_model fail flash -
expect status fault = flash
logs 'unmount the device first' fails reload
io verify
exec 7<&-
reload
io verify-after-cut

# It fails in the old table's last flush.
exec 7<"$DEV"
put_to_sleep
io write 64m 64k
dmsetup reload "$NAME" --table "$(table)"
tell_model fail flash f
dmsetup suspend --nolockfs "$NAME"
dmsetup resume "$NAME"
tell_model fail flash -
expect status fault = index
fails_with 'read at sector' io read 64m 64k
fails message dirty_list 0
exec 7<&-
reload
io verify-after-cut

# It fails under the new table, which goes on with the old one's index.
for failure in 'fail flash r' 'bad flash r 256 768' 'fail flash f'; do
	put_to_sleep
	io write 80m 64k
	dirty=$(message dirty_list 0)
	dmsetup reload "$NAME" --table "$(table)"
	dmsetup suspend "$NAME"
	tell_model "$failure"
	dmsetup resume "$NAME"
	tell_model fail flash -
	tell_model bad flash - 0
	expect status fault = flash
	expect message dirty_list 0 = "$dirty"
	io verify
	fails io flush
	reload
done

# A format fails, after the cache was retired.
drain
dmsetup suspend "$NAME"
message retire
tell_model fail flash w
dmsetup resume "$NAME"
tell_model fail flash -
fails_with 'read at sector' io read 64m 64k
reload
verify
