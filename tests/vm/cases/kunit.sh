# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Runs the KUnit suites, and reports each of their cases.
# guests: debug

# Loading succeeds whatever the results, so they are read from the log.
modprobe dm-hybrid-test
dmesg | sed 's/^\[[^]]*\] //' >/tmp/ktap
awk '
	/^    # Subtest: / { suite = $3 }
	/^    ok [0-9]+ / { print "@@ ok " suite "/" $3 }
	/^    not ok [0-9]+ / { print "@@ not ok " suite "/" $4 }
' /tmp/ktap >/tmp/results
cat /tmp/results

! grep -B 6 -E '^ *not ok ' /tmp/ktap || fail "a suite failed"
expect grep -c . /tmp/results -gt 0
expect grep -cE '^ok [0-9]+ ' /tmp/ktap -eq "$(sed -n 's/^1\.\.//p' /tmp/ktap)"
rmmod dm_hybrid_test
