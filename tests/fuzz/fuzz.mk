# SPDX-License-Identifier: GPL-2.0
#
# "make fuzz": see Documentation/contributing.md.

FUZZ_SECONDS ?= 60
FUZZERS ?= $(notdir $(basename $(wildcard tests/fuzz/fuzzers/*.c)))

# REPLAY needs no clang: a main() of our own gives each fuzzer its seeds.
ifdef REPLAY
FUZZ_CC = $(CC)
FUZZ_BUILD = $(BUILD)/fuzz-replay
FUZZ_DRIVER = tests/fuzz/replay.c
else
FUZZ_CC ?= clang
FUZZ_BUILD = $(BUILD)/fuzz
FUZZ_DRIVER = -fsanitize=fuzzer
FUZZ_GUIDANCE = -O1 -g -fsanitize=fuzzer-no-link
endif

FUZZ_CFLAGS = -std=gnu11 -Wall -Wextra -Werror -Wno-unused-parameter -Wno-sign-compare \
	-Wno-missing-field-initializers -fsanitize=address,undefined -fno-sanitize-recover=all
FUZZ_CPPFLAGS = $(TOOLS_CPPFLAGS) -U_FORTIFY_SOURCE -Iuserspace/simulator -Itests/fuzz

# These are written for the kernel alone, so they get a stand-in for the rest of the target.
FUZZ_CONTROL = $(addprefix dm-hybrid/control/,settings.c messages.c file_messages.c)
FUZZ_UNUSED = %/main.c
FUZZ_SOURCES = $(filter-out $(FUZZ_UNUSED),$(TOOLS_SOURCES)) $(TOOLS_SHARED) $(FUZZ_CONTROL) \
	tests/fuzz/input.c tests/fuzz/machine.c
FUZZ_OBJECTS = $(patsubst %.c,$(FUZZ_BUILD)/%.o,$(sort $(FUZZ_SOURCES)))
FUZZ_KERNEL_HEADERS = $(patsubst %,$(FUZZ_BUILD)/empty/linux/%.h,slab vmalloc sched/mm sched/signal)

# The calls that machine.c answers.
$(FUZZ_BUILD)/bin/system: FUZZ_WRAPPED = open64 fopen64 access realpath statx glob64 globfree64 \
	scandir64 setmntent readlink stat64 ioctl \
	$(addprefix mapper_,list query each_target message remove)

.PHONY: fuzz fuzz-replay fuzzers
fuzz:
	@tests/install-packages.sh tests/fuzz/packages
	@$(MAKE) -s fuzzers
	@tests/fuzz/run.sh $(FUZZ_BUILD) $(FUZZ_SECONDS) $(FUZZERS)

fuzz-replay:
	@$(MAKE) -s fuzzers REPLAY=1
	@tests/fuzz/replay.sh $(BUILD)/fuzz-replay $(FUZZERS)

fuzzers: $(addprefix $(FUZZ_BUILD)/bin/,$(FUZZERS))

$(FUZZ_BUILD)/bin/%: $(FUZZ_BUILD)/tests/fuzz/fuzzers/%.o $(FUZZ_BUILD)/project.a
	@mkdir -p $(@D)
	$(FUZZ_CC) $(FUZZ_CPPFLAGS) $(FUZZ_CFLAGS) $(FUZZ_WRAPPED:%=-Wl,--wrap=%) -o $@ \
		$(FUZZ_DRIVER) $^ $(TOOLS_LIBS)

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
	$(FUZZ_CC) $(FUZZ_CPPFLAGS) $(FUZZ_CFLAGS) $(FUZZ_GUIDANCE) -MMD -MP -c -o $@ $<

-include $(FUZZ_OBJECTS:.o=.d) $(wildcard $(FUZZ_BUILD)/tests/fuzz/fuzzers/*.d)
