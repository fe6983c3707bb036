# SPDX-License-Identifier: GPL-2.0
#
# The core under power cuts, in userspace: see Documentation/contributing.md.

CRASH_BUILD = $(BUILD)/crash
CRASH_CORE = $(wildcard dm-hybrid/core/*.c dm-hybrid/core/*/*.c)
CRASH_MACHINE = $(CRASH_CORE) $(addprefix tests/crash/,seed.c drive.c machine.c target.c)
CRASH_TEST = $(CRASH_MACHINE) $(addprefix tests/crash/,ledger.c rot.c soundness.c wakeups.c workload.c main.c)
CRASH_HOLDS = $(CRASH_MACHINE) tests/crash/holds.c

CRASH_CC = $(CC) -std=gnu11 -Wall -Wextra -Werror -Wno-unused-parameter -Wno-sign-compare \
	-Wno-missing-field-initializers -D_GNU_SOURCE -Itests/crash -Iuserspace/shim -I. -fno-strict-aliasing
CRASH_FLAGS_plain = -O2
CRASH_FLAGS_sanitized = -Og -g -fsanitize=address,undefined -fno-sanitize-recover=all

CRASH_OBJECTS = $(CRASH_TEST:%.c=$(CRASH_BUILD)/plain/%.o)

# For each of JOBS processes. A tenth as many more run under the sanitizers.
SEEDS ?= $(if $(SOAK),20000,200)

.PHONY: test-crash crash-seed mutants bench-holds bench-threads
test-crash: $(CRASH_BUILD)/plain/crash $(CRASH_BUILD)/sanitized/crash
	@$(TEST_ENV) tests/crash/run.sh $(SEEDS)

crash-seed: $(CRASH_BUILD)/sanitized/crash
	@$< $(or $(SEED),$(error give SEED=NUMBER)) 1 trace

mutants: $(CRASH_BUILD)/plain/crash
	@$(TEST_ENV) CRASH_CC="$(CRASH_CC) -O1" CRASH_OBJECTS="$(CRASH_OBJECTS)" \
		tests/mutants.sh "$(MUTANTS)"

bench-holds: $(CRASH_BUILD)/plain/holds
	@$<

bench-threads: $(CRASH_BUILD)/plain/threads
	@$<

$(CRASH_BUILD)/plain/threads: $(patsubst %.c,$(CRASH_BUILD)/plain/%.o,$(CRASH_CORE) tests/bench/threads.c)
	$(CRASH_CC) -o $@ $^ -lisal -lpthread

$(CRASH_BUILD)/plain/holds: $(CRASH_HOLDS:%.c=$(CRASH_BUILD)/plain/%.o)
	$(CRASH_CC) -o $@ $^ -lisal

$(CRASH_BUILD)/plain/crash: $(CRASH_OBJECTS)
	$(CRASH_CC) -o $@ $^ -lisal

$(CRASH_BUILD)/sanitized/crash: $(CRASH_TEST:%.c=$(CRASH_BUILD)/sanitized/%.o)
	$(CRASH_CC) $(CRASH_FLAGS_sanitized) -o $@ $^ -lisal

$(CRASH_BUILD)/plain/%.o: %.c
	@mkdir -p $(@D)
	$(CRASH_CC) $(CRASH_FLAGS_plain) -MMD -MP -c -o $@ $<

$(CRASH_BUILD)/sanitized/%.o: %.c
	@mkdir -p $(@D)
	$(CRASH_CC) $(CRASH_FLAGS_sanitized) -MMD -MP -c -o $@ $<

-include $(foreach kind,plain sanitized,$(CRASH_TEST:%.c=$(CRASH_BUILD)/$(kind)/%.d)) \
	$(CRASH_BUILD)/plain/tests/crash/holds.d $(CRASH_BUILD)/plain/tests/bench/threads.d
