# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Every documented tracepoint fires.

tracing=/sys/kernel/tracing
drives flash_mib=64
start
: >$tracing/trace
echo 1 >$tracing/events/dm_hybrid/enable
put_to_sleep
io write 16m 64k
io flush
io read "$(far 1)" 4k
drain
echo 0 >$tracing/events/dm_hybrid/enable

cat $tracing/trace >/tmp/trace
for event in route fill writeback commit wake stop; do
	contains " hybrid_$event: " cat /tmp/trace
done
contains read grep hybrid_wake: /tmp/trace
verify
