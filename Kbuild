# SPDX-License-Identifier: GPL-2.0
obj-m := dm-hybrid.o

dm-hybrid-y := $(addprefix dm-hybrid/, \
	target.o load.o registry.o \
	$(addprefix buffer/, memory.o migrate.o requests.o) \
	$(addprefix control/, files.o hints.o message.o pins.o settings.o status.o sysfs.o \
		trace.o tunables.o volumes.o) \
	$(addprefix io/, bio.o compare.o discard.o disk.o fault.o fill.o flush.o hit.o \
		pages.o read.o sense.o trim.o witness.o write.o writeback.o) \
	$(addprefix sleep/, image.o phase.o) \
	$(addprefix store/, blank.o entries.o format.o super.o table.o usage.o witness.o) \
	$(addprefix power/, cache.o command.o self_test.o spin.o watch.o) \
	$(addprefix map/, alloc.o map.o slot.o stale.o))

# Every file in policy/ is built, so that a new policy needs no line here.
dm-hybrid-y += $(patsubst $(src)/%.c,%.o,$(sort $(wildcard $(src)/dm-hybrid/policy/*.c)))

# The tracing headers include control/trace.h again, by this path.
ccflags-y := -I$(src)/dm-hybrid

# For compat.h. The preprocessor sees neither a structure's members nor a function's parameters.
hy-probe = $(shell grep -qw '$(2)' $(srctree)/include/$(1) && echo -DHAVE_$(3))
ccflags-y += $(call hy-probe,scsi/scsi_device.h,unsigned manage_start_stop,MANAGE_START_STOP)
ccflags-y += $(call hy-probe,linux/blk-mq.h,blk_rq_map_kern.struct request_queue,MAP_KERN_QUEUE)
