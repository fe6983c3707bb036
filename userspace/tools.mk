# SPDX-License-Identifier: GPL-2.0
#
# hybridctl, and the two programs that it runs. The module's core compiles
# unchanged, over userspace/shim, so the tools judge tunables and flash contents by
# the same code, and the simulator runs the policies that ship.

TOOLS_BUILD = $(BUILD)/tools
TOOLS_SOURCES = $(wildcard userspace/*/*.c userspace/simulator/*/*.c)
TOOLS_SHARED = $(wildcard dm-hybrid/core/*.c dm-hybrid/core/*/*.c)
TOOLS_OBJECTS = $(patsubst %.c,$(TOOLS_BUILD)/%.o,$(TOOLS_SOURCES) $(TOOLS_SHARED))

# Not "CFLAGS ?=", which would hand these to Kbuild whenever CFLAGS is exported.
TOOLS_CFLAGS = -std=gnu11 -Wall -Wextra -Wno-unused-parameter -Werror -ffunction-sections \
	-fdata-sections $(or $(CFLAGS),-O2 -g -flto=auto)
TOOLS_CPPFLAGS = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 \
	-Iuserspace/shim -Iuserspace -I. $(CPPFLAGS)
TOOLS_LIBS = -ldevmapper -lblkid -lmount -luuid -lext2fs -lz -lm -pthread

# Each header, with the Debian package that has it.
TOOLS_NEEDS = stdio.h:build-essential libdevmapper.h:libdevmapper-dev \
	blkid/blkid.h:libblkid-dev libmount/libmount.h:libmount-dev \
	uuid/uuid.h:uuid-dev ext2fs/ext2fs.h:libext2fs-dev zlib.h:zlib1g-dev

.PHONY: tools install-tools tools-needs
TOOLS_HELPERS = $(BUILD)/hybridctl-watch $(BUILD)/hybridctl-simulate
tools: $(BUILD)/hybridctl $(TOOLS_HELPERS)

install-tools: tools
	install -D -m 755 $(BUILD)/hybridctl "$(DESTDIR)$(PREFIX)/sbin/hybridctl"
	install -D -m 755 -t "$(DESTDIR)$(PREFIX)/lib/dm-hybrid" $(TOOLS_HELPERS)

tools_objects = $(filter $(addprefix $(TOOLS_BUILD)/,$(1)),$(TOOLS_OBJECTS))

# Each program is its own folder, and takes from the archive only what it calls.
$(BUILD)/hybridctl: $(call tools_objects,userspace/hybridctl/%)
$(BUILD)/hybridctl-watch: $(call tools_objects,userspace/watch/%)
$(BUILD)/hybridctl-simulate: $(call tools_objects,userspace/simulator/%)
$(BUILD)/hybridctl $(TOOLS_HELPERS): $(TOOLS_BUILD)/shared.a
	$(CC) $(TOOLS_CFLAGS) $(LDFLAGS) -Wl,--gc-sections,--as-needed -o $@ \
		$(filter %.o,$^) $(filter %.a,$^) $(TOOLS_LIBS)

$(TOOLS_BUILD)/shared.a: $(call tools_objects,userspace/lib/% dm-hybrid/%)
	@rm -f $@
	$(AR) qcs $@ $^

# Kernel code is not written to these parts of -Wextra.
$(TOOLS_BUILD)/dm-hybrid/%.o: TOOLS_CFLAGS += -Wno-sign-compare -Wno-missing-field-initializers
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
