# SPDX-License-Identifier: GPL-2.0
#
# hybridctl. The module's plain-C files compile into it unchanged, over
# userspace/shim, so both judge tunables and flash contents by the same code,
# and the simulator runs the policies that ship.

TOOLS_BUILD = $(BUILD)/tools
TOOLS_SOURCES = $(wildcard userspace/hybridctl/*.c userspace/hybridctl/*/*.c \
	userspace/simulator/*.c userspace/simulator/*/*.c)
TOOLS_SHARED = dm-hybrid/control/tunables.c dm-hybrid/store/format.c dm-hybrid/store/witness.c \
	$(wildcard dm-hybrid/policy/*.c dm-hybrid/map/*.c)
TOOLS_OBJECTS = $(patsubst %.c,$(TOOLS_BUILD)/%.o,$(TOOLS_SOURCES) $(TOOLS_SHARED))

# Not "CFLAGS ?=", which would hand these to Kbuild whenever CFLAGS is exported.
TOOLS_CFLAGS = -std=gnu11 -Wall -Wextra -Werror $(or $(CFLAGS),-O2 -g -flto=auto)
TOOLS_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
	-Iuserspace/shim -Iuserspace/hybridctl -I. $(CPPFLAGS)
TOOLS_LIBS = -ldevmapper -lblkid -lmount -lz -lm -pthread

# Each header, with the Debian package that has it.
TOOLS_NEEDS = stdio.h:build-essential libdevmapper.h:libdevmapper-dev \
	blkid/blkid.h:libblkid-dev libmount/libmount.h:libmount-dev zlib.h:zlib1g-dev

.PHONY: tools install-tools tools-needs
tools: $(BUILD)/hybridctl

install-tools: tools
	install -D -m 755 $(BUILD)/hybridctl "$(DESTDIR)$(PREFIX)/sbin/hybridctl"

$(BUILD)/hybridctl: $(TOOLS_OBJECTS)
	$(CC) $(TOOLS_CFLAGS) $(LDFLAGS) -o $@ $^ $(TOOLS_LIBS)

# Kernel code is not written to these two parts of -Wextra.
$(TOOLS_BUILD)/dm-hybrid/%.o: TOOLS_CFLAGS += -Wno-unused-parameter -Wno-sign-compare

# The simulator is made of callbacks, and few need all that they are given.
$(TOOLS_BUILD)/userspace/simulator/%.o: TOOLS_CFLAGS += -Wno-unused-parameter
$(TOOLS_BUILD)/userspace/simulator/%.o: TOOLS_CPPFLAGS += -Iuserspace/simulator

$(TOOLS_BUILD)/%.o: %.c userspace/tools.mk | tools-needs
	@mkdir -p $(@D)
	$(CC) $(TOOLS_CPPFLAGS) $(TOOLS_CFLAGS) -MMD -MP -c -o $@ $<

tools-needs:
	@missing=; for need in $(TOOLS_NEEDS); do \
		$(CC) $(CPPFLAGS) -E -include $${need%:*} -x c /dev/null >/dev/null 2>&1 || \
			missing="$$missing $${need#*:}"; \
	done; \
	test -z "$$missing" || { echo "hybridctl needs development files that are" \
		"missing. On Debian: apt-get install$$missing" >&2; exit 1; }

-include $(TOOLS_OBJECTS:.o=.d)
