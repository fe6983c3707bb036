#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# replay.sh FOLDER FUZZER...: gives each of FOLDER/bin its seeds, once.
set -uo pipefail
folder=$1
shift
status=0

for fuzzer; do
	log=$folder/$fuzzer.log
	if "$folder/bin/$fuzzer" "$(dirname "$0")/seeds/$fuzzer"/* >"$log" 2>&1; then
		echo "ok fuzz: the seeds of $fuzzer"
	else
		echo "not ok fuzz: the seeds of $fuzzer; see $log"
		tail -n 40 "$log" | sed 's/^/# /'
		status=1
	fi
done
exit $status
