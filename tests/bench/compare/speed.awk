# SPDX-License-Identifier: GPL-2.0
#
# A panel of bars for each fio job. The bare flash is left to the table: it has no misses.

BEGIN {
	LEFT = 158; PANEL = 178; BAR = 114; TOP = 84; STEP = 18; ACROSS = 4
	split("4 KiB read hits|4 KiB write hits|4 KiB with fsync|4 KiB mixed|" \
	      "1 MiB read hits|1 MiB writes|4 KiB read misses|mixed, over clean data", titles, "|")
}

function panel(job, title, x, y, labelled,    i, most, value, width) {
	for (i = 1; i <= rows; i++)
		if (result[shown[i], job] > most)
			most = result[shown[i], job]
	text(x, y - 8, title ", " unit[job], "")
	for (i = 1; i <= rows; i++) {
		value = result[shown[i], job]
		width = most ? BAR * value / most : 0
		if (labelled)
			stack_text(shown[i], x - 10, y + 11, label(shown[i]), "end")
		box(x, y, width, STEP - 4, is_ours(shown[i]) ? colour(shown[i]) : "#9aa4af")
		stack_text(shown[i], x + width + 5, y + 11, grouped(value), "start")
		y += STEP
	}
}

END {
	for (i = 1; i <= stack_count; i++)
		if (has(stacks[i], jobs[1]) && stacks[i] != "flash")
			shown[++rows] = stacks[i]
	band = rows * STEP + 40
	begin_chart(876, TOP + 2 * band - 28, "Speed",
		    "fio on a model SATA SSD over a model disk. Longer is faster, " \
		    "and each panel has its own scale.")
	for (i = 0; rows && i < job_count; i++)
		panel(jobs[i + 1], titles[i + 1], LEFT + i % ACROSS * PANEL,
		      TOP + int(i / ACROSS) * band, i % ACROSS == 0)
	end_chart()
}
