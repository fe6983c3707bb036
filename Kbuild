# SPDX-License-Identifier: GPL-2.0
obj-m := dm-hybrid.o

dm-hybrid-y := $(addprefix dm-hybrid/, \
	target.o load.o registry.o \
	$(addprefix control/, message.o settings.o status.o sysfs.o trace.o tunables.o) \
	$(addprefix io/, bio.o buffer.o discard.o disk.o fill.o fingerprint.o flush.o read.o \
		sense.o write.o writeback.o) \
	$(addprefix store/, entries.o format.o super.o table.o) \
	$(addprefix power/, command.o watch.o) \
	$(addprefix policy/, admit.o cache.o daily.o redirect.o replacement.o route.o runs.o \
		schedule.o slru.o spindle.o spindown.o stats.o writeback.o) \
	$(addprefix map/, alloc.o map.o slot.o))

# The tracing headers include control/trace.h again, by this path.
ccflags-y := -I$(src)/dm-hybrid
