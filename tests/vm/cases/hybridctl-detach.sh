# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# detach finishes from every point at which an earlier one can have been killed.
# guests: 6.12 6.1

export HYBRIDCTL_STATE_DIR=/run/state
drives

# die_after STEP: does by hand what detach does, up to that step.
die_after() {
	[ "$1" != stale-table ] || dmsetup load home --table "0 $(sectors "$DISK") zero"
	case $1 in
	dirty-suspend | stale-table) dmsetup suspend home && return ;;
	esac
	message drain 30
	[ "$1" != lease ] || return 0
	await 60 status dirty -eq 0
	dmsetup suspend home
	[ "$1" != suspend ] || return 0
	message retire
	[ "$1" != retire ] || return 0
	dmsetup load home --table "0 $(sectors "$DISK") linear $DISK 0"
	[ "$1" != load ] || return 0
	dmsetup resume home
}

for step in lease dirty-suspend stale-table suspend retire load switch; do
	hybridctl create home "$DISK" "$FLASH" idle_writeback=off --yes
	exec 3<"$DEV"
	hybridctl sleep home
	io write 8m 64k
	expect status dirty -gt 0
	die_after $step

	hybridctl detach home
	contains ' linear ' dmsetup table home
	expect dmsetup info -c --noheadings -o attr home = L--w
	fails test -e /run/state/home.pair
	cmp -n 4096 "$FLASH" /dev/zero
	io verify
	exec 3<&-
	dmsetup remove home
	blockio "$DISK" verify
done

# A stopped device is not mistaken for a detached one.
hybridctl create home "$DISK" "$FLASH" --yes
hybridctl stop home
fails_with 'Start it' hybridctl detach home
hybridctl start home

# An unused device goes away, even if it is found retired.
die_after retire
hybridctl detach home
fails dmsetup info home
