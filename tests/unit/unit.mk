# SPDX-License-Identifier: GPL-2.0
#
# "make test-unit": the core's parts, in userspace and under the sanitizers.
# UNIT=TEXT runs only the cases with TEXT in their name or their file's.

UNIT_BUILD = $(BUILD)/unit
UNIT_SOURCES = $(sort $(wildcard tests/unit/*/*.c dm-hybrid/core/*.c dm-hybrid/core/*/*.c))
UNIT_OBJECTS = $(UNIT_SOURCES:%.c=$(UNIT_BUILD)/%.o)

# Unoptimised, since it takes longer to build than to run.
UNIT_FLAGS = -std=gnu11 -g1 -Wall -Werror -fsanitize=address,undefined -fno-sanitize-recover=all \
	-fmacro-prefix-map=tests/= \
	-D_GNU_SOURCE -Iuserspace/shim -Itests/unit/harness -I.

.PHONY: test-unit
test-unit: $(UNIT_BUILD)/unit
	@$< $(UNIT)

$(UNIT_BUILD)/unit: $(UNIT_OBJECTS)
	$(CC) $(UNIT_FLAGS) -o $@ $^ -lext2fs -lz

$(UNIT_BUILD)/%.o: %.c tests/unit/unit.mk
	@mkdir -p $(@D)
	$(CC) $(UNIT_FLAGS) -MMD -MP -c -o $@ $<

-include $(UNIT_OBJECTS:.o=.d)
