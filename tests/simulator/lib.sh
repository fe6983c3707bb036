# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash

# Every tunable that an expected value depends on, so that defaults are free to change.
TUNABLES=(write_policy=nvcache peak_pages=330 sequential_kib=0 replacement=lru fill_blocks=off
	dirty_limit=75 dirty_max_age=86400 idle_writeback=on
	reads_first=off dirty_ahead=off cluster_slots=off busy_iops=0
	spindown=10 power_probe=on block_prefetch=off prefetch_backoff=off file_policy=off)

# Round figures. A seek with its half turn takes 10 ms, and a 4 KiB page 1 ms; the disk
# works at 2 W, idles at 1 W and sleeps at 0.5 W, and a wake takes 2 s and 12 J.
# Flash reads or writes a page in 0.2 ms, for nothing.
round_drive() {
	printf '%s %s\n' seek_min_us 5000 seek_max_us 5000 rpm 6000 disk_page_ns 1000000 \
		spinup_ms 2000 spinup_mw 6000 seek_mw 2000 read_mw 2000 write_mw 2000 \
		idle_mw 1000 standby_mw 500 flash_page_ns 100000 flash_read_us 100 \
		flash_write_us 100 flash_flush_us 1000 flash_mw 0
}

# at SECONDS OPERATION KIB [LENGTH_KIB]: a line of a native trace, 1 GiB into the disk.
at() {
	echo "$(($1 * 1000000)) $2 $(((1048576 + $3) * 1024)) $((${4:-4} * 1024))"
}

# Turns JSON with one value a line into PATH=VALUE, as in .caches[0].wakes=3
flatten() {
	awk '{ sub(/^ */, ""); sub(/,$/, ""); name = "" }
	match($0, /^"[a-z0-9_]*": /) {
		name = "." substr($0, 2, RLENGTH - 4)
		$0 = substr($0, RLENGTH + 1)
	}
	/^[[{]$/ {
		if (depth && !name)
			name = "[" items[depth]++ "]"
		path[depth + 1] = path[depth] name
		items[++depth] = 0
		next
	}
	/^[]}]$/ { depth--; next }
	/^[0-9]+\./ { sub(/\.?0*$/, "") }
	{ gsub(/^"|"$/, ""); print path[depth] name "=" $0 }'
}

# simulate [ARGUMENT]...: runs standard input, on ./drive too if it exists, into ./result.
simulate() {
	{ round_drive; [[ ! -e drive ]] || cat drive; } >figures
	timeout 60 "$HYBRIDCTL" simulate --json --drive figures "${TUNABLES[@]}" "$@" |
		flatten >result
}

same() {
	[[ $1 == "$2" ]] && return
	printf '%s\nexpected: %s\n     got: %s\n' "${3:-}" "$2" "$1"
	return 1
}

value() {
	grep -F "$1=" result | cut -d= -f2-
}

# expect PATH KEY=VALUE...: checks an object in ./result.
expect() {
	local path=$1 pair
	shift

	for pair; do
		same "$(value "$path.${pair%%=*}")" "${pair#*=}" "$path.${pair%%=*}"
	done
}

bare() { expect .bare "$@"; }
cache() { expect '.caches[0]' "$@"; }

# requests [ARGUMENT]...: the requests in standard input, as "MICROSECONDS ACTION OFFSET BYTES;".
requests() {
	"$HYBRIDCTL" simulate --emit-iolog --flush-after 0 --align 512 "$@" |
		awk 'NF == 5 { printf "%s %s %s %s;", $1, $3, $4, $5 }'
}

# refused STATUS TEXT [ARGUMENT]...: the command fails so, and prints no results.
refused() {
	local expected=$1 text=$2 status=0
	shift 2

	"$HYBRIDCTL" simulate "$@" >out 2>err || status=$?
	cat err
	same "$status" "$expected" "exit status"
	same "$(cat out)" "" "standard output"
	grep -qF -- "$text" err || same "$(cat err)" "$text" message
}
