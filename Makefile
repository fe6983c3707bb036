# SPDX-License-Identifier: GPL-2.0
#
# Everything is built under $(BUILD), the module in one folder for each kernel,
# so kernels can alternate without a clean.

KDIR ?= /lib/modules/$(shell uname -r)/build
PREFIX ?= /usr/local
BUILD ?= $(CURDIR)/build

KRELEASE = $(shell sed -n 's/.*UTS_RELEASE "\(.*\)"/\1/p' \
	$(KDIR)/include/generated/utsrelease.h 2>/dev/null)
MODULE_BUILD = $(abspath $(BUILD))/module/$(KRELEASE)

.PHONY: all module clean
all: module tools

# Kbuild writes beside its sources, so it is given a tree of links to them.
module:
	@test -n "$(KRELEASE)" || { echo "no kernel headers in $(KDIR):" \
		"install them, or set KDIR" >&2; exit 1; }
	@mkdir -p $(MODULE_BUILD)
	@find $(MODULE_BUILD) -xtype l -delete
	@cp -rsf -t $(MODULE_BUILD) $(CURDIR)/Kbuild $(CURDIR)/dm-hybrid
	$(MAKE) -C $(KDIR) M=$(MODULE_BUILD) modules

clean:
	rm -rf $(BUILD)

include userspace/tools.mk
include userspace/boot/boot.mk
include packaging/install.mk
-include tests/tests.mk
-include tests/debian/debian.mk
