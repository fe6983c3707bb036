# SPDX-License-Identifier: GPL-2.0
#
# Documentation/contributing.md describes these targets and their variables.

JOBS ?= 2
TEST_ENV = BUILD=$(abspath $(BUILD)) JOBS=$(JOBS) GUESTS="$(GUESTS)" VERBOSE=$(VERBOSE)

.PHONY: deps test soak coverage demo lint guest-tools
deps:
	@tests/install-packages.sh

test: deps
	@set -f; $(TEST_ENV) tests/run.sh $(CASES)

soak: deps
	$(if $(CASES),,@$(MAKE) -s test-crash SOAK=1 && $(MAKE) -s mutants MUTANTS=guest)
	@set -f; $(TEST_ENV) SOAK=1 tests/run.sh \
		$(or $(CASES),$(shell grep -lw scaled tests/vm/cases/*.sh) soak/*)
	$(if $(CASES),,@$(MAKE) test-debian CASES='boot-*')

coverage: deps
	@set -f; $(TEST_ENV) tests/coverage/run.sh $(CASES)

demo: deps
	@$(TEST_ENV) tests/bench/demo.sh

lint: deps
	@$(TEST_ENV) tests/lint.sh

# Static, because they start thousands of times under emulation.
GUEST_BIN = $(BUILD)/vm/bin
GUEST_TOOLS = $(addprefix $(GUEST_BIN)/,blockio churn laptop lease play smart)
guest-tools: $(GUEST_TOOLS)

$(addprefix $(GUEST_BIN)/,blockio churn play): tests/vm/tools/device.c tests/vm/tools/ledger.c
$(GUEST_TOOLS): $(wildcard tests/vm/tools/*.h) tests/vm/modeldisk/stamp.h

GUEST_LINK = mkdir -p $(@D) && $(CC) -std=gnu11 -D_GNU_SOURCE -O2 -Wall -Werror -static \
	-pthread -s -o $@ $(filter %.c,$^) -lm

$(GUEST_BIN)/%: tests/vm/tools/%.c
	$(GUEST_LINK)

$(GUEST_BIN)/%: tests/bench/%.c
	$(GUEST_LINK)

include $(wildcard tests/bench/*.mk tests/crash/*.mk tests/fuzz/*.mk tests/unit/*.mk tests/manual/*.mk)
