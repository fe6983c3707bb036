# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A cache refuses another disk, a shorter one, and one that was written behind
# its back, unless told to accept it.

set_serial() {
	tell_model serial "$1"
	echo 1 >"$DISK_SYSFS/device/rescan"
}

drives flash_mib=64
size=$(sectors "$DISK")
start
io read 0 128k
put_to_sleep
io write 16m 1m
stop

refused_table 'cannot shrink' "0 $((size / 2)) hybrid $DISK $FLASH 0"
contains "$size" dmesg
contains $((size / 2)) dmesg

set_serial 77
refused 'not the disk'
set_serial 1

blockio "$DISK" write 1k 1k
blockio "$DISK" flush
refused 'disk was changed'

# The cached copy of the changed sectors must not be served, now or later.
start accept_disk on
io verify
stop
start
verify
