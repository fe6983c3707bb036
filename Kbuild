# SPDX-License-Identifier: GPL-2.0
obj-m := dm-hybrid.o

dm-hybrid-y := $(patsubst $(src)/%.c,%.o,$(sort $(wildcard \
	$(src)/dm-hybrid/*/*.c $(src)/dm-hybrid/core/*/*.c)))

# The tracing headers include io/trace.h again, by this path.
ccflags-y := -I$(src)/dm-hybrid

# For compat.h. The preprocessor sees neither a structure's members nor a function's parameters.
hy-probe = $(shell grep -qw '$(2)' $(srctree)/include/$(1) && echo -DHAVE_$(3))
ccflags-y += $(call hy-probe,scsi/scsi_device.h,unsigned manage_start_stop,MANAGE_START_STOP)
ccflags-y += $(call hy-probe,linux/blk-mq.h,blk_rq_map_kern.struct request_queue,MAP_KERN_QUEUE)
