# SPDX-License-Identifier: GPL-2.0
obj-m := dm-hybrid.o

dm-hybrid-y := $(addprefix dm-hybrid/, \
	target.o load.o registry.o \
	$(addprefix buffer/, memory.o migrate.o requests.o) \
	$(addprefix control/, files.o hints.o message.o pins.o settings.o status.o sysfs.o \
		trace.o tunables.o volumes.o) \
	$(addprefix io/, bio.o compare.o discard.o disk.o fault.o fill.o flush.o hit.o \
		pages.o read.o sense.o witness.o write.o writeback.o) \
	$(addprefix sleep/, image.o phase.o) \
	$(addprefix store/, blank.o entries.o format.o super.o table.o witness.o) \
	$(addprefix power/, command.o watch.o) \
	$(addprefix map/, alloc.o map.o slot.o stale.o))

# Every file in policy/ is built, so that a new policy needs no line here.
dm-hybrid-y += $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/dm-hybrid/policy/*.c)))

# The tracing headers include control/trace.h again, by this path.
ccflags-y := -I$(src)/dm-hybrid
