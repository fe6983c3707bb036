# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Each kind of request to each drive fails, briefly or for an hour, under load and
# with a drain. Requests may fail, but none hangs or gets wrong data, the retries
# and the log stay bounded, and no flushed write is lost.
# guests: 6.12

# Status 1 is a failed request, and 3 wrong data.
may_fail() {
	"$@" 2>/tmp/complaint || [ $? -eq 1 ] || fail "$*: $(cat /tmp/complaint)"
}

# suffer DRIVE OPERATIONS SECONDS [KEY VALUE]...
suffer() {
	local drive=$1 operations=$2 seconds=$3 seen load
	shift 3

	echo "the $drive fails \"$operations\" for $seconds s; $*"
	reload "$@"
	message clear_stats
	SEED=$((SEED + 1))
	churn -s "$SEED" -l 16m -n 30 "$DEV"
	sleep 6
	seen=$(events)
	may_fail churn -s $((SEED + 5000)) -o 16m -l 200m -n 60 "$DEV" &
	load=$!
	sleep 0.05
	dmesg -c >/dev/null
	tell_model fail "$drive" "$operations"
	may_fail io read 0 2m
	may_fail io read $((1024 + SEED % 1000))m 4k
	may_fail io fua 15m 64k
	may_fail message drain
	wait $load
	sleep 30
	tell_model reset
	sleep "$seconds"
	expect model disk_requests -lt 1000
	expect model flash_requests -lt 1000
	expect sh -c 'dmesg | grep -c hybrid: || true' -lt 50
	expect status "$drive" = errors
	expect events -gt "$seen"

	tell_model fail "$drive" -
	power_cycle
	io verify-after-cut
}

drives flash_mib=64
start
for drive in disk flash; do
	for operations in $(scaled rwf rwf "r w f rwf"); do
		suffer $drive "$operations" 1 buffer_mib 4
		suffer $drive "$operations" "$(scaled 700 700 3600)"
	done
done
verify
