# SPDX-License-Identifier: GPL-2.0
#
# What the charts share. They have their own background, so they read on a dark page too.

function begin_chart(width, height, title, subtitle) {
	printf "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"%d\" height=\"%d\"", width, height
	printf " viewBox=\"0 0 %d %d\" role=\"img\" font-size=\"12\" fill=\"#1f2328\"", width, height
	print " font-family=\"Helvetica, Arial, sans-serif\">"
	print "<title>" title "</title>"
	box(0, 0, width, height, "#ffffff")
	text(16, 28, title, "font-size=\"17\" font-weight=\"bold\"")
	note(16, 48, subtitle, "start")
}

function end_chart() { print "</svg>" }

function box(x, y, width, height, fill) {
	printf "<rect x=\"%.1f\" y=\"%.1f\" width=\"%.1f\" height=\"%.1f\" fill=\"%s\"/>\n",
	       x, y, width, height, fill
}

function text(x, y, words, attributes) {
	printf "<text x=\"%.1f\" y=\"%.1f\" %s>%s</text>\n", x, y, attributes, words
}

function note(x, y, words, anchor) {
	text(x, y, words, "fill=\"#59636e\" text-anchor=\"" anchor "\"")
}

function is_ours(stack) { return stack ~ /^dm-hybrid/ }
function colour(stack) { return is_ours(stack) ? "#0b62c4" : "#59636e" }

function stack_text(stack, x, y, words, anchor) {
	text(x, y, words, "text-anchor=\"" anchor "\"" (is_ours(stack) ? " font-weight=\"bold\"" : ""))
}
