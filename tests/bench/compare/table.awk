# SPDX-License-Identifier: GPL-2.0
#
# The results as Markdown tables, padded for a terminal.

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

function number(value) {
	return value ~ /\./ && value < 100 ? sprintf("%.1f", value) : grouped(value)
}

# A column for each of these keys, and a row for each stack that has the first.
function table(first, titles, key_names,    keys, key_count, i, j, values) {
	key_count = split(key_names, keys, " ")
	print ""
	heading(first, titles)
	for (i = 1; i <= stack_count; i++) {
		if (!has(stacks[i], keys[1]))
			continue
		values = ""
		for (j = 1; j <= key_count; j++)
			values = values " " number(result[stacks[i], keys[j]])
		row(stacks[i], values)
	}
}

END {
	day_table()
	table("its flash, MiB", "writes|reads|prefetch|of that, used|hoard|metadata",
	      "for-writes for-reads for-prefetch for-used for-hoard for-metadata")
	table("fio", "read hits|write hits|fsync|mixed|mixed, clean|read, MiB/s|write, MiB/s|misses",
	      "read-hits write-hits fsync mixed first-writes sequential-read sequential-write misses")
	table("RAM as flash", "read hits|write hits|fsync|read, MiB/s", "ram-reads ram-writes ram-fsync ram-large")
	table("overload", "syncs|median, ms|99%, ms|syncs in a flood|median, ms|99%, ms|the flood",
	      "alone-syncs alone-median alone-p99 flooded-syncs flooded-median flooded-p99 flood")
	table("read hits", "one process|two", "cpus-1 cpus-2")
	table("a large cache", "flash, GiB|start, ms|RAM, KiB per GiB", "gib start ram")
}
