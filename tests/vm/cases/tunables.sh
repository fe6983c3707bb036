# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The table, messages, sysfs and "dmsetup table" show one set of tunables.
# guests: debug 6.12 6.1

table_words() {
	dmsetup table "$NAME" | cut -d ' ' -f 7- | sed 's/\([^ ][^ ]*\) \([^ ]*\)/\1=\2/g'
}

expect_tunable() {
	expect cat "$SYSFS/$1" = "$2"
	expect field "$1" "$(table_words)" = "$2"
}

set_in_sysfs() {
	echo "$2" >"$SYSFS/$1"
}

drives
start dirty_limit 40 spindown off
expect_tunable dirty_limit 40
expect_tunable spindown off
expect_tunable write_policy nvcache
message set replacement swt
expect_tunable replacement swt
set_in_sysfs spindown 600
expect_tunable spindown 600
expect status spindown_after -eq 600

logs 'unknown key' fails message set colour blue
logs 'dirty_limit must be' fails message set dirty_limit 0
logs 'must be given in the table' fails message set sector_size 4096
logs 'dirty_limit must be' fails set_in_sysfs dirty_limit 96
fails set_in_sysfs accept_disk on
fails message set dirty_limit
fails message frobnicate
expect_tunable dirty_limit 40

words=$(table_words)
for word in $words; do
	read -r value <"$SYSFS/${word%=*}"
	[ "$value" = "${word#*=}" ] || fail "the table has $word, and sysfs $value"
done
set -- "$SYSFS"/*
expect sh -c "echo $words | wc -w" -eq $(($# - 1))

# What "dmsetup table" prints is a table that gives the same device.
live=$(dmsetup table "$NAME")
stop
dmsetup create "$NAME" --table "$live"
expect dmsetup table "$NAME" = "$live"
