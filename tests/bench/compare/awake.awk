# SPDX-License-Identifier: GPL-2.0
#
# A timeline of the laptop's day for each stack, filled in where the disk spun.

BEGIN { LEFT = 174; SPAN = 510; TOP = 84; STEP = 28; HEIGHT = 20 }

function x_of(second) { return LEFT + SPAN * second / longest }

# The disk spins at the start, so every second change is a wake.
function timeline(stack, y,    i, count, from, to, path) {
	count = change_count[stack]
	box(LEFT, y, x_of(result[stack, "seconds"]) - LEFT, HEIGHT, "#f0f2f5")
	for (i = 0; i <= count; i += 2) {
		from = x_of(i ? change[stack, i] : 0)
		to = x_of(i < count ? change[stack, i + 1] : result[stack, "seconds"])
		path = path sprintf("M%.2f %dH%.2f", from, y + HEIGHT / 2, to)
	}
	printf "<path d=\"%s\" stroke=\"%s\" stroke-width=\"%d\"/>\n", path, colour(stack), HEIGHT
}

function figures(stack, y, wakes, rest, energy) {
	stack_text(stack, LEFT + SPAN + 52, y, wakes, "end")
	stack_text(stack, LEFT + SPAN + 112, y, rest, "end")
	stack_text(stack, LEFT + SPAN + 176, y, energy, "end")
}

END {
	for (i = 1; i <= stack_count; i++)
		if (has(stacks[i], "spinups")) {
			shown[++rows] = stacks[i]
			if (result[stacks[i], "seconds"] > longest)
				longest = result[stacks[i], "seconds"]
		}
	bottom = TOP + rows * STEP
	begin_chart(876, bottom + 28, "When the disk was awake",
		    "Synthetic work at a laptop, on model drives. Dark is spinning. " \
		    "Joules are modelled, above those of a disk that never wakes.")
	figures("", TOP - 8, "wakes", "asleep", "joules")
	for (i = 1; i <= rows; i++) {
		stack = shown[i]
		y = TOP + (i - 1) * STEP
		stack_text(stack, LEFT - 10, y + 14, label(stack), "end")
		timeline(stack, y)
		figures(stack, y + 14, result[stack, "spinups"], sprintf("%.0f%%", asleep(stack)),
			grouped(joules(stack)))
	}
	for (hour = 0; hour * 3600 < longest; hour++) {
		box(x_of(hour * 3600), bottom - 6, 1, 5, "#59636e")
		note(x_of(hour * 3600), bottom + 13, hour " h", "middle")
	}
	end_chart()
}
