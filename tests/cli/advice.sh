# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# A new user's mistakes are answered with what to do next. run.sh sources this.

# never_says TEXT ARGUMENT...
never_says() {
	! "$hybridctl" "${@:2}" >out 2>&1 </dev/null && cat out && ! grep -qF -- "$1" out
}

check 'advice: swapped letters' gives 2 'Did you mean status?' stauts
check 'advice: the nearest of two' gives 2 'Did you mean unpin?' unpn
check 'advice: no wild guess' never_says 'Did you mean' format
check 'advice: a misspelt option' gives 2 'Did you mean --prometheus?' status --promethues
check 'advice: an unknown option' gives 2 "'hybridctl drain --help' lists" drain home --fast
check 'advice: a misspelt key' gives 2 'the nearest is dirty_max_age' set home Dirty-Max-Age=1h
check 'advice: an unknown key' gives 2 "'hybridctl set --help' lists the keys" simulate colour=red
check 'advice: a mount point for a name' gives 2 'give a word such as home' start /home
check 'advice: set without a name' gives 2 'NAME must come before spindown' set spindown 5min
check 'advice: no such pair' gives 1 "pairs are saved in $HYBRIDCTL_STATE_DIR" config unheard-of

touch plain
for command in 'create home absent plain' 'start home absent plain' 'check ./absent' 'pin absent' \
	'unpin absent' 'warm absent' 'watch absent' 'files ./absent' 'record absent a b' 'simulate absent'; do
	# shellcheck disable=SC2086
	check "advice: $command" gives 1 'Check the path' $command
done
check 'advice: a file for a folder' gives 1 "use 'hybridctl pin'" warm plain
check 'advice: a file for a drive' gives 1 "'lsblk -p' lists" create home plain plain
check 'advice: a folder for a file' gives 1 'Give a file, not a folder' simulate .
