# SPDX-License-Identifier: GPL-2.0
#
# The results as two Markdown tables, padded for a terminal.

function heading(first, titles,    i, rule) {
	column_count = split(titles, title, "|")
	printf "| %-20s |", first
	for (i = 1; i <= column_count; i++) {
		width[i] = length(title[i]) > 6 ? length(title[i]) : 6
		printf " %" width[i] "s |", title[i]
		rule = rule substr("------------------------------", 1, width[i] + 1) ":|"
	}
	print "\n|----------------------|" rule
}

function row(stack, values,    i, value) {
	split(values, value, " ")
	printf "| %-20s |", label(stack)
	for (i = 1; i <= column_count; i++)
		printf " %" width[i] "s |", value[i]
	print ""
}

function day_table(    i, stack) {
	heading("at a laptop", "wakes|asleep, %|joules|read, ms|save, ms|stalls|flash written, MiB")
	for (i = 1; i <= stack_count; i++)
		if (has(stack = stacks[i], "spinups"))
			row(stack, sprintf("%d %.1f %s %.1f %.1f %d %s", result[stack, "spinups"],
			    asleep(stack), grouped(joules(stack)), result[stack, "read_mean_ms"],
			    result[stack, "save_mean_ms"],
			    result[stack, "read_stalls"] + result[stack, "save_stalls"],
			    grouped(result[stack, "flash_write_kib"] / 1024)))
}

function fio_table(    i, j, values) {
	heading("fio", "read hits|write hits|fsync|mixed|read, MiB/s|write, MiB/s|misses")
	for (i = 1; i <= stack_count; i++) {
		if (!has(stacks[i], jobs[1]))
			continue
		values = ""
		for (j = 1; j <= job_count; j++)
			values = values " " grouped(result[stacks[i], jobs[j]])
		row(stacks[i], values)
	}
}

END {
	day_table()
	print ""
	fio_table()
}
