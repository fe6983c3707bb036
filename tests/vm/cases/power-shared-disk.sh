# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The disk is not stopped while someone else uses it, and is once they finish.

drives
start spindown 20
tell_model reset
for _ in $(seq 12); do
	dd if="$DISK" of=/dev/null bs=4k count=1 iflag=direct status=none
	sleep 10
done
expect model stops -eq 0
await 120 model spinning -eq 0
expect counter stops -eq 1
