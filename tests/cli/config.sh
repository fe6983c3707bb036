# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# The saved configuration of a pair that is not running. run.sh reads this in.

saved=$HYBRIDCTL_STATE_DIR/saved.pair
mkdir -p "$HYBRIDCTL_STATE_DIR"
cat >plain <<'END'
cache.uuid=00112233445566778899aabbccddeeff
disk.identity=2048@t10.ATA\x20Disk#1\x20
dirty_limit=60
battery.spindown=300
boot.watch=off
END
sed 's/\\x20/ /g' plain >understood

config_is() {
	"${hybridctl:?}" config saved | diff - "$1"
}

# reads_alike FILTER...
reads_alike() {
	"$@" <plain >"$saved" && config_is understood
}

# with_line LINE TEXT: as the sixth line, it is named with this text.
with_line() {
	{ cat plain && printf '%b\n' "$1"; } | sed 's/$/\r/' >"$saved"
	gives 1 "saved.pair, line 6: $2" config saved
}

check 'config: as hybridctl writes it' reads_alike cat
check 'config: CRLF' reads_alike sed 's/$/\r/'
check 'config: CR' reads_alike tr '\n' '\r'
check 'config: a byte order mark' reads_alike sed '1s/^/\xef\xbb\xbf/'
check 'config: UTF-16' reads_alike iconv -t UTF-16
check 'config: big-endian UTF-16' reads_alike sh -c 'iconv -t UTF-16 | dd conv=swab status=none'
check 'config: UTF-16 beyond ASCII' reads_alike sh -c '{ echo "# 💾" && cat; } | iconv -f UTF-8 -t UTF-16'
check 'config: no final newline' reads_alike head -c -1
check 'config: stray spaces' reads_alike sed 's/=/ \t= /; s/.*/  &\t /'
check 'config: no-break spaces' reads_alike sed 's/=/\xc2\xa0=\xc2\xa0 /'
check 'config: blank lines and comments' reads_alike sed 's/.*/# a=b\n\n& # why/'
check 'config: quotes' reads_alike sed 's/=\(.*\)/="\1"/'
check 'config: units' reads_alike sed 's/=300/=5min/'

check 'config: a line with no value' with_line 'spindown off' 'expected KEY=VALUE'
check 'config: an unknown key' with_line boot.strat=on 'unknown key "boot.strat"'
check 'config: a bad value' with_line replacement=mru 'replacement must be lru'
check 'config: a bad value in a profile' with_line mains.dirty_limit=0 'dirty_limit must be'
check 'config: a bad choice' with_line boot.start=no 'boot.start must be on or off'
check 'config: a bad size' with_line 'disk.sectors=1,024' 'disk.sectors must be a whole number'
check 'config: a repeated key' with_line dirty_limit=61 'dirty_limit is given twice'
check 'config: a zero byte' with_line 'wake_budget=1\0000' 'wake_budget must be'
check 'config: lasting consent' with_line accept_disk=on 'accept_disk cannot be saved'
check 'config: start names a bad line' gives 1 'line 6' start saved
check 'config: set --save names a bad line' gives 1 'line 6' set saved spindown=off --save
head -c 70000 /dev/zero >"$saved"
check 'config: a huge file' gives 1 'File too large' config saved
iconv -t UTF-16 plain | head -c -1 >"$saved"
check 'config: UTF-16 that is cut short' gives 1 'Save the file as UTF-8' config saved

outlives_a_setting() {
	{ cat plain && echo long_gone=on; } >"$saved"
	config_is understood 2>err && grep 'warning: .*skipping unknown key "long_gone"' err &&
		"$hybridctl" boot export "$PWD/initramfs" 2>&1 | grep 'skipping unknown key "long_gone"'
}

forgets_that_setting() {
	"$hybridctl" set --save saved dirty_limit=61 && grep -x long_gone=on "$saved" &&
		"$hybridctl" set --save saved long_gone= dirty_limit=60 && ! grep long_gone "$saved"
}

check 'config: a setting that no longer exists is skipped' outlives_a_setting
check 'set --save: but it cannot be set' gives 2 'unknown key "long_gone"' set --save saved long_gone=on
check 'set --save: nor is a slip forgotten' gives 2 'nearest is dirty_limit' set --save saved dirty_limt=
check 'set --save: it blocks nothing, and can be forgotten' forgets_that_setting

saves_and_forgets() {
	sed '1s/^/# mine\n/; s/$/\r/' plain >"$saved"
	"$hybridctl" set --save saved mains.spindown=1h dirty_limit= boot.watch=on &&
		"$hybridctl" set saved replacement lru --save || return
	{ sed '/dirty_limit/d; s/watch=off/watch=on/' understood &&
		printf '%s\n' mains.spindown=3600 replacement=lru; } >expected
	config_is expected && grep -x '# mine' "$saved"
}

check 'set --save: adds, changes and forgets, and keeps comments' saves_and_forgets
check 'set --save: a bad value' gives 2 'must be' set --save saved spindown=off mains.dirty_limit=0
check 'set --save: a fact' gives 2 'is not a setting' set --save saved cache.uuid=
check 'set --save: a key fixed at start' gives 2 'only to create' set --save saved accept_disk=on
check 'set --save: refusals change nothing' config_is expected
check 'set --save: no such pair' gives 1 'no pair is remembered as other' set --save other spindown=off
check 'set: a profile needs --save' gives 2 'add --save' set saved battery.spindown=off
{ cat plain && printf 'flash.path=x%20000sx\n' ''; } >"$saved"
check 'set --save: a file that would grow too large' gives 1 'File too large' \
	set --save saved spindown=off
check 'set --save: that file stays readable' gives 0 dirty_limit=60 config saved
rm "$saved"
