# SPDX-License-Identifier: GPL-2.0
#
# Reads lines of "STACK KEY VALUE..." into result[STACK, KEY], for the table and the charts.

BEGIN {
	STANDBY_WATTS = 0.4
	stack_count = split(stack_names, stacks, " ")
	job_count = split("read-hits write-hits fsync mixed sequential-read sequential-write misses " \
			  "first-writes", jobs, " ")
}

# The seconds at which the disk stopped and started.
$2 == "changes" {
	for (i = 3; i <= NF; i++)
		change[$1, ++change_count[$1]] = $i
	next
}

{ result[$1, $2] = $3 }
NF == 4 { unit[$2] = $4 }

function has(stack, key) { return (stack, key) in result }
function joules(stack) { return result[stack, "joules"] - STANDBY_WATTS * result[stack, "seconds"] }
function asleep(stack) { return 100 * result[stack, "asleep_seconds"] / result[stack, "seconds"] }

function label(stack) {
	if (stack == "dm-hybrid-tuned")
		return "dm-hybrid with watch"
	if (stack == "dm-hybrid-clmul")
		return "dm-hybrid, PCLMULQDQ"
	if (stack == "dm-hybrid-full")
		return "dm-hybrid, full"
	if (stack == "linear")
		return "flash, dm-linear"
	if (stack == "disk" || stack == "flash")
		return "bare " stack
	sub(/-tuned$/, ", tuned", stack)
	return stack
}

# 12345.6 becomes 12,346.
function grouped(number,    text) {
	text = sprintf("%.0f", number)
	while (match(text, /[0-9][0-9][0-9][0-9](,|$)/))
		text = substr(text, 1, RSTART) "," substr(text, RSTART + 1)
	return text
}
