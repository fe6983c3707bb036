# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# drain and detach show progress, survive an interruption and fail if the disk does.
# guests: 6.12 6.1

export HYBRIDCTL_STATE_DIR=/run/state
drives
hybridctl create home "$DISK" "$FLASH" idle_writeback=off --yes

for command in drain detach; do
	hybridctl sleep home
	io write 8m 4k 1000 1m

	hybridctl $command home >output 2>&1 &
	sleep 2
	kill -INT $!
	fails wait $!
	contains 'Draining: 0%' cat output
	contains 'was interrupted' cat output
	expect status drain != running
	sleep 30
	expect status dirty -gt 0
	io verify

	tell_model fail disk w
	fails_with 'failed; ' hybridctl $command home
	expect status dirty -gt 0
	tell_model fail disk -

	contains 'All of its data is on' hybridctl $command home
	blockio "$DISK" verify
done
