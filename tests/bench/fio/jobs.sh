# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The jobs, in their order. They overwrite $FILE; common.inc says what else they take.

# measure FOLDER JOB UNIT [FIO_OPTION]...: prints "JOB VALUE UNIT". Fields 7 and 8 of the terse
# output are the KiB and the requests read in a second, and 48 and 49 those written.
measure() {
	local folder="$1" job="$2" unit="$3" terse
	shift 3

	terse=$(fio --minimal "$@" "$folder/$job.fio") || return
	echo "$terse" | awk -F ';' -v job="$job" -v unit="$unit" '$1 == 3 {
		printf "%s %.0f %s\n", job, unit == "MiB/s" ? ($7 + $48) / 1024 : $8 + $49, unit
	}'
}

# run_jobs FOLDER REST_SECONDS [FIO_OPTION]...: the rests let background work end.
run_jobs() {
	local folder="$1" rest="$2" job
	shift 2

	measure "$folder" misses IOPS "$@" || return
	measure "$folder" sequential-write MiB/s "$@" || return
	sleep "$rest"
	fio --minimal "$@" "$folder/warm.fio" >/dev/null || return
	for job in read-hits:IOPS sequential-read:MiB/s write-hits:IOPS fsync:IOPS mixed:IOPS; do
		sleep "$rest"
		measure "$folder" "${job%:*}" "${job#*:}" "$@" || return
	done
}
