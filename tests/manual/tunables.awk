# SPDX-License-Identifier: GPL-2.0
#
# Prints a page with its table of tunables made anew. The inputs are settings.h, whose
# comments give the meanings, the output of tunables.c, and the page.

function fail(cause) {
	print cause >"/dev/stderr"
	failed = 1
}

BEGIN { FS = "\t" }
FNR == 1 { input++ }

input == 1 && /^\t(\/\*| \*)/ {
	gsub(/^\t(\/\*| \*\/?)| \*\/$/, "")
	comment = comment $0
	next
}

input == 1 {
	if (sub(/^\tu32 /, "") && sub(/;$/, ""))
		meaning[$0] = comment
	comment = ""
}

input == 2 {
	if (meaning[$1] == "")
		fail($1 " has no comment in struct hy_settings")
	rows = rows sprintf("| `%s` | %s | %s |%s |\n", $1, $2, $3, meaning[$1])
}

input == 3 && $0 == "| key | default | values | meaning |" {
	printf "%s\n|---|---|---|---|\n%s", $0, rows
	found = in_table = 1
}

input == 3 && !(in_table && /^\|/) {
	in_table = 0
	print
}

END {
	if (!found)
		fail(FILENAME " has no table of tunables")
	exit failed
}
