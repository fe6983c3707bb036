# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
# guests: 6.12
# programs: script
#
# On a terminal, create asks before it erases, and a drain redraws one line.

export HYBRIDCTL_STATE_DIR=/run/state

# answering REPLY COMMAND: prints what the terminal showed.
answering() {
	{ sleep 2 && echo "$1" && sleep 30; } | script -qc "$2" /dev/null
}

mkdir -p /dev/pts
mount -t devpts devpts /dev/pts
drives
tell_model reset
for reply in n '' yesterday; do
	contains cancelled answering "$reply" "hybridctl create home $DISK $FLASH"
done
expect model flash_writes -eq 0
contains 'is running' answering y "hybridctl create home $DISK $FLASH"

hybridctl sleep home
io write 8m 64k
contains "$(printf 'left\r\033[KDraining')" answering '' 'hybridctl drain home'
expect status dirty -eq 0
umount /dev/pts
