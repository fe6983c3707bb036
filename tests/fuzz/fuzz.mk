# SPDX-License-Identifier: GPL-2.0
#
# "make fuzz": see Documentation/testing.md.

FUZZ_SECONDS ?= 60
FUZZERS ?= $(notdir $(basename $(wildcard tests/fuzz/fuzzers/*.c)))
FUZZ_CC ?= clang

FUZZ_BUILD = $(BUILD)/fuzz
FUZZ_CFLAGS = -std=gnu11 -O1 -g -Wall -Wextra -Werror -Wno-unused-parameter -Wno-sign-compare \
	-Wno-missing-field-initializers -fsanitize=address,undefined -fno-sanitize-recover=all
FUZZ_CPPFLAGS = $(TOOLS_CPPFLAGS) -Iuserspace/simulator -Itests/fuzz

# These are written for the kernel alone, so they get a stand-in for the rest of the target.
FUZZ_CONTROL = $(addprefix dm-hybrid/control/,settings.c message.c hints.c files.c pins.c)
FUZZ_UNUSED = %/main.c $(patsubst %,userspace/hybridctl/%/%,commands doctor status)
FUZZ_SOURCES = $(filter-out $(FUZZ_UNUSED),$(TOOLS_SOURCES)) $(TOOLS_SHARED) $(FUZZ_CONTROL) \
	dm-hybrid/store/entries.c tests/fuzz/input.c
FUZZ_OBJECTS = $(patsubst %.c,$(FUZZ_BUILD)/%.o,$(sort $(FUZZ_SOURCES)))
FUZZ_KERNEL_HEADERS = $(patsubst %,$(FUZZ_BUILD)/empty/linux/%.h,delay slab vmalloc \
	sched/mm sched/signal)

.PHONY: fuzz fuzzers
fuzz:
	@tests/install-packages.sh tests/fuzz/packages
	@$(MAKE) -s fuzzers
	@tests/fuzz/run.sh $(FUZZ_BUILD) $(FUZZ_SECONDS) $(FUZZERS)

fuzzers: $(addprefix $(FUZZ_BUILD)/bin/,$(FUZZERS))

$(FUZZ_BUILD)/bin/%: $(FUZZ_BUILD)/tests/fuzz/fuzzers/%.o $(FUZZ_BUILD)/project.a
	@mkdir -p $(@D)
	$(FUZZ_CC) $(FUZZ_CFLAGS) -fsanitize=fuzzer -o $@ $^ $(TOOLS_LIBS)

$(FUZZ_BUILD)/project.a: $(FUZZ_OBJECTS)
	@rm -f $@
	@$(AR) qcs $@ $^

$(FUZZ_CONTROL:%.c=$(FUZZ_BUILD)/%.o): FUZZ_CPPFLAGS += -I$(FUZZ_BUILD)/empty \
	-include tests/fuzz/target.h
$(FUZZ_CONTROL:%.c=$(FUZZ_BUILD)/%.o): | $(FUZZ_KERNEL_HEADERS)

$(FUZZ_KERNEL_HEADERS):
	@mkdir -p $(@D) && touch $@

.PRECIOUS: $(FUZZ_BUILD)/%.o
$(FUZZ_BUILD)/%.o: %.c
	@mkdir -p $(@D)
	$(FUZZ_CC) $(FUZZ_CPPFLAGS) $(FUZZ_CFLAGS) -fsanitize=fuzzer-no-link -MMD -MP -c -o $@ $<

-include $(FUZZ_OBJECTS:.o=.d) $(wildcard $(FUZZ_BUILD)/tests/fuzz/fuzzers/*.d)
