# SPDX-License-Identifier: GPL-2.0
#
# awk -f papers-table.awk -v metric=KEY -v title=TEXT -v pairs='OURS/THEIRS...'
#
# Makes a Markdown table out of the simulator's JSON. A line "row LABEL" comes before each run,
# and "column NAME" too if the run is of one contender. For each pair it adds how far the first
# is from the second, and the range of that.

function add_column(name) {
	if (!(name in known))
		columns[++column_count] = name
	known[name]
	column = name
}

function change(pair, row,    names, base, percent) {
	split(pair, names, "/")
	base = value[row, names[2]] + 0
	if (!base)
		return "-"
	percent = 100 * (value[row, names[1]] - base) / base
	if (!(pair in least) || percent < least[pair])
		least[pair] = percent
	if (!(pair in most) || percent > most[pair])
		most[pair] = percent
	return sprintf("%+.1f%%", percent)
}

function cell(text, heading) {
	printf " %" (length(heading) > 10 ? length(heading) : 10) "s |", text
}

function heading_of(pair) {
	sub("/", " against ", pair)
	return pair
}

function print_heading(    i) {
	printf "| %-32s |", title
	for (i = 1; i <= column_count; i++)
		cell(columns[i], columns[i])
	for (i = 1; i <= pair_count; i++)
		cell(heading_of(pair[i]), "")
	printf "\n|---|"
	for (i = 1; i <= column_count + pair_count; i++)
		printf "--:|"
	print ""
}

function print_row(row,    i) {
	printf "| %-32s |", rows[row]
	for (i = 1; i <= column_count; i++)
		cell(value[row, columns[i]], columns[i])
	for (i = 1; i <= pair_count; i++)
		cell(change(pair[i], row), heading_of(pair[i]))
	print ""
}

$1 == "row" { rows[++row_count] = substr($0, 5); next }
$1 == "column" { add_column($2); next }
{ gsub(/[",:]/, "") }
$1 == "trace" { in_caches = 0 }
$1 == "caches" { in_caches = 1 }
in_caches && $1 == "name" { add_column($2) }
in_caches && $1 == metric { value[row_count, column] = $2 }

END {
	if (!row_count)
		exit
	pair_count = split(pairs, pair, " ")
	print_heading()
	for (i = 1; i <= row_count; i++)
		print_row(i)
	print ""
	for (i = 1; row_count > 1 && i <= pair_count; i++)
		if (pair[i] in least)
			printf "- %s: %+.1f%% to %+.1f%%\n", heading_of(pair[i]), least[pair[i]],
			       most[pair[i]]
	if (row_count > 1)
		print ""
}
