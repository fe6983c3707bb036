# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Power cuts.

# Each guest takes seeds of its own, so that together they cover more.
case $GUEST in
6.1) SEED=1000 ;;
6.12) SEED=2000 ;;
*) SEED=3000 ;;
esac

# arm_cut N: the power fails before the Nth write or flush to either drive.
arm_cut() {
	SEED=$((SEED + 1))
	echo "seed $SEED: the power fails at command $1"
	tell_model cut "$1" $SEED
}

# arm_random_cut MOST
arm_random_cut() {
	arm_cut $((1 + (SEED * SEED * 7919 + SEED * 104729) % 1000003 % $1))
}

# power_cycle [KEY VALUE]...: cuts the power unless it is cut, and starts again.
power_cycle() {
	tell_model cut 0 $SEED
	stop
	tell_model restore
	start "$@"
}

# sweep_cuts STRIDE FUNCTION [KEY VALUE]...: calls FUNCTION N for rising N. It
# arms a cut at N and does something; the sweep ends when that beats the cut.
sweep_cuts() {
	local stride=$1 action=$2 was_cut=1 first command
	shift 2

	# The guests start apart, and so fill in each other's strides.
	first=$((1 + SEED / 1000 % stride))
	command=$first
	while [ "$was_cut" = 1 ]; do
		"$action" $command
		was_cut=$(model cut)
		power_cycle "$@"
		io verify-after-cut
		command=$((command + stride))
	done
	[ $command -gt $((first + stride)) ] || fail "$action wrote nothing"
}
