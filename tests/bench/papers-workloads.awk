# SPDX-License-Identifier: GPL-2.0
#
# awk -f papers-workloads.awk -v workload=NAME [-v seed=N] [-v requests=N] [-v map=FILE]
#
# Prints a native trace after a paper's description of its workload. The generator is
# written out, so that every awk gives the same trace.

function uniform() {
	seed = seed * 16807 % 2147483647
	return seed / 2147483647
}

function below(count) { return int(uniform() * count) }
function chance(percent) { return uniform() * 100 < percent }
function pause(mean_us) { time += -log(uniform()) * mean_us }

# Zipf's law with an exponent under 1; 0 makes all equally likely.
function popular(count, skew) { return int(count * uniform() ^ (1 / (1 - skew))) }

# Spreads the popular ones over the disk, but leaves neighbours together in runs.
function scatter(rank, count, run) {
	return (int(rank / run) * 7919 % int(count / run)) * run + rank % run
}

function emit(write, page, pages) {
	printf "%.0f %s %.0f %d\n", time, write ? "W" : "R", page * 4096, pages * 4096
	emitted++
}

# NVCache: Poisson arrivals of random and sequential blocks, in spells between rests.
function spells(write_percent,    page, left) {
	while (emitted < requests) {
		pause(30e6)
		for (left = below(600); left > 0; left--) {
			pause(20e3)
			page = chance(50) ? page + 1 : scatter(popular(2 ^ 21, 0.9), 2 ^ 21, 256)
			emit(chance(write_percent), page, 1)
		}
	}
}

# DWB: its table gives the share of writes and the size, and its text the pattern.
function server(write_percent, mib, sequential_percent, skew, most_pages,    page, pages, write) {
	while (emitted < requests) {
		pause(10e3)
		if (emitted && chance(sequential_percent)) {
			page = (page + pages) % (mib * 256)
		} else {
			page = scatter(popular(mib * 256, skew), mib * 256, 8)
			write = chance(write_percent)
		}
		pages = 1 + below(most_pages)
		emit(write, page, pages)
	}
}

# The segmented LRU: a quarter writes, of 8 KiB. Half of them go to blocks that are read too.
function workstations(    write, rank) {
	while (emitted < requests) {
		pause(50e3)
		write = chance(25)
		rank = popular(2 ^ 16, 0.85) + (write && chance(50) ? 2 ^ 16 : 0)
		emit(write, 2 * scatter(rank, 2 ^ 17, 4), 2)
	}
}

# PB-PDC: whole files in sequence, mixed with pages that are used again and again.
# One file in four is mostly written.
function mobile(skew,    file, page, write, left) {
	for (file = 0; file < 400; file++) {
		size[file] = 2 ^ (4 + below(6))
		written[file] = chance(25) ? 80 : 2
		print "file", file + 1, 0, file * 8192 "+" size[file] * 8 >map
		print "open", 0, file + 1 >map
	}
	while (emitted < requests) {
		pause(chance(5) ? 60e6 : 1e6)
		file = popular(400, skew)
		if (chance(20)) {
			write = chance(written[file])
			for (page = 0; page < size[file]; page += 8) {
				pause(30e3)
				emit(write, file * 1024 + page, 8)
			}
		} else {
			for (left = 1 + below(16); left; left--) {
				pause(30e3)
				emit(chance(written[file]), file * 1024 + popular(size[file], 0.5), 1)
			}
		}
	}
}

BEGIN {
	seed = (seed ? seed : 1) * 48271 % 2147483647
	requests = requests ? requests : 200000
	if (workload ~ /^writes-[0-9]+$/)
		spells(substr(workload, 8) + 0)
	else if (workload == "transactions")
		server(18, 1843, 5, 0.85, 1)
	else if (workload == "web")
		server(92, 532, 60, 0.85, 4)
	else if (workload == "scattered")
		server(50, 2877, 20, 0.5, 2)
	else if (workload == "workstations")
		workstations()
	else if (workload == "mobile")
		mobile(0.6)
	else if (workload == "mobile-local")
		mobile(0.8)
	else {
		print "there is no workload named " workload >"/dev/stderr"
		exit 2
	}
}
