#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# run.sh FOLDER SECONDS FUZZER...: runs each of FOLDER/bin for so long. What they
# learn is kept in FOLDER/corpus, and an input that fails in FOLDER/findings.
set -uo pipefail
folder=$(realpath "$1") seconds=$2
shift 2
seeds=$(realpath "$(dirname "$0")/seeds")
status=0

for fuzzer; do
	log=$folder/$fuzzer.log
	mkdir -p "$folder"/{corpus/"$fuzzer",findings}
	# The parsers' own complaints are many, so their output is closed.
	if "$folder/bin/$fuzzer" -max_total_time="$seconds" -timeout=20 -max_len=4096 \
		-close_fd_mask=3 -artifact_prefix="$folder/findings/$fuzzer-" \
		"$folder/corpus/$fuzzer" "$seeds/$fuzzer" >"$log" 2>&1; then
		echo "ok fuzz: $fuzzer ($(tail -n 1 "$log"))"
	else
		echo "not ok fuzz: $fuzzer; see $log"
		grep -av '^#[0-9]' "$log" | tail -n 40 | sed 's/^/# /'
		status=1
	fi
done
exit $status
