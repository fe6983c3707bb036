# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# The benchmarks' scripts, at their smallest. Part of run.sh.

# Beside hybridctl, because a temporary folder may not allow direct I/O.
fio_leaves_the_folder_as_it_was() (
	folder=$(mktemp -d "$hybridctl.a b:\$c.XXXXXX") || exit
	trap 'rm -rf "$folder"' EXIT
	echo mine >"$folder/scratch"
	"$top/tests/bench/fio/run.sh" --hot 4 --cold 4 --rest 0 "$folder" >out || exit
	cat out
	[[ $(grep -cE '^[a-z-]+ +[1-9][0-9]* (IOPS|MiB/s)$' out) == 7 && $(ls -A "$folder") == scratch &&
		$(<"$folder/scratch") == mine ]]
)

# fio_refuses TEXT ARGUMENT...
fio_refuses() {
	! "$top/tests/bench/fio/run.sh" "${@:2}" 2>err && grep -F -- "$1" err
}

check 'bench: the fio jobs run in a scratch file' fio_leaves_the_folder_as_it_was
echo mine >plain-file
check 'bench: fio is given nothing but a folder' fio_refuses 'is not a folder' plain-file
check 'bench: fio needs room' fio_refuses 'lower --cold' --cold 999999999 .
check 'bench: sizes are numbers' fio_refuses 'whole number, not "1G"' --hot 1G .

# presents SCRIPT TEXT: of 1,000 s, the disk spins until 100 and from 500 to 750.
presents() {
	local folder=$top/tests/bench/compare

	printf 'disk %s\n' 'seconds 1000' 'asleep_seconds 650' 'joules 12745' 'spinups 1' \
		'changes 100 500' 'changes 750' 'read-hits 1234567 IOPS' |
		awk -v stack_names=disk -f "$folder/results.awk" -f "$folder/svg.awk" \
			-f "$folder/$1.awk" | tr -s ' ' | tee /dev/stderr | grep -F -- "$2"
}

check 'bench: joules are counted over the floor' presents table '| bare disk | 1 | 65.0 | 12,345 |'
check 'bench: the timeline shows each spell' presents awake 'd="M174.00 94H225.00M429.00 94H556.50"'
check 'bench: a bar has its figure' presents speed '>1,234,567<'

# Of four pages, FAB finds the one that is written again, and the others the one read again too.
papers_take_a_trace() {
	printf '%s 4096\n' '0 W 0' '1 W 0' '2 R 8192' '3 R 8192' >'my day.trace'
	"$top/tests/bench/papers.sh" "$hybridctl" 'my day.trace' >out || return
	tr -s ' ' <out | grep -F '| my day, buffer 4M | 25.00 | 50.00 | 50.00 | +100.0% | +0.0% |' &&
		grep 'Left out: my day.trace' out
}

check 'bench: the papers are compared on a given trace' papers_take_a_trace
