# SPDX-License-Identifier: GPL-2.0
#
# Documentation/contributing.md describes this target.

.PHONY: bench
bench: deps $(BUILD)/bench/populate
	@tests/install-packages.sh tests/bench/compare/packages
	@PATH=$(abspath $(BUILD))/bench:$$PATH $(TEST_ENV) tests/bench/compare.sh $(STACKS)

$(BUILD)/bench/populate: tests/bench/populate.c $(TOOLS_BUILD)/shared.a
	@mkdir -p $(@D)
	$(CC) $(TOOLS_CPPFLAGS) $(TOOLS_CFLAGS) -o $@ $^ -lext2fs -lz
