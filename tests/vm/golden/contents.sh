# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The dirty data in every golden image. Never change it: the images cannot follow.

# golden_writes DEVICE
golden_writes() {
	blockio "$1" write 4k 4k
	blockio "$1" write 16m 256k
	blockio "$1" write 16388k 512
	blockio "$1" write 65537k 3k 40 1m
	blockio "$1" write $((8 * 1024 * 1024 - 4))k 4k
	blockio "$1" flush
}

golden_reads() {
	blockio "$1" read 1g 256k
}
