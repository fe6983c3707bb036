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

# It fails in the reload itself, and in the first resume.
exec 7<"$DEV"
put_to_sleep
io write 64m 64k
dmsetup reload "$NAME" --table "$(table)"
tell_model fail flash f
dmsetup suspend --nolockfs "$NAME"
fails dmsetup resume "$NAME"
tell_model fail flash -
dmsetup resume "$NAME"
expect status fault = index
fails_with 'read at sector' io read 64m 64k
exec 7<&-
reload
io verify-after-cut
verify
