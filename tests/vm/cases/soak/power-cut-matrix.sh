# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# 1,024 power cuts under load, 16 for each combination of write policy, replacement
# and buffer, while the other policies take turns. The load has discards, and most
# of the flash is pinned, so that the rest is evicted all the time.
# guests: 6.12 6.1

# nth NUMBER WORD...: counts round and round.
nth() {
	shift $((1 + $1 % ($# - 1)))
	echo "$1"
}

# Files that are read-hot and write-hot, within what is checked.
name_files() {
	message file 1 1 9 0 "0+$MIB" "$((5 * MIB))+$MIB"
	message file 2 1 0 99 $((2 * MIB))+$((2 * MIB))
}

# cut_once [KEY VALUE]...
cut_once() {
	while [ $# -gt 0 ]; do
		echo "$2" >"$SYSFS/$1"
		shift 2
	done
	name_files
	[ $((SEED % 4)) != 0 ] || put_to_sleep
	arm_random_cut 300
	churn -s "$SEED" -l 8m -d 4 -r $((SEED % 3 * 25)) -p $((SEED / 2 % 2 * 90)) "$DEV"
	expect model cut -eq 1
	power_cycle
	io verify-after-cut
	cuts=$((cuts + 1))
}

drives flash_mib=64
# shellcheck disable=SC2034
BASE_TUNABLES='pin_limit 90 period_requests 40'
start
message pin $((1024 * MIB))+$((54 * MIB))
await 60 status pin_waiting -eq 0

cuts=0
for write in nvcache read_only read_write through; do
	for replacement in lru rct swt srt; do
		for buffer in off lru dwb dac; do
			echo "write_policy $write, replacement $replacement, buffer $buffer"
			set -- buffer_mib 0
			[ $buffer = off ] || set -- buffer_policy $buffer buffer_mib 1
			for round in $(seq "$(scaled 1 1 16)"); do
				cut_once write_policy $write replacement $replacement "$@" \
					file_policy "$(nth "$round" off nvcache pb_pdc both)" \
					wear_leveling "$(nth "$round" off dynamic static)" \
					block_prefetch "$(nth $((round / 4)) on off)" \
					dirty_limit "$(nth $((round / 8)) 75 2)"
			done
		done
	done
done
echo "$cuts power cuts"
verify
