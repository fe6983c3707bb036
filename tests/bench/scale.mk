# SPDX-License-Identifier: GPL-2.0
#
# Documentation/contributing.md describes this target.

.PHONY: bench-scale
bench-scale: deps $(BUILD)/bench/populate
	@PATH=$(abspath $(BUILD))/bench:$$PATH $(TEST_ENV) GUESTS=6.12 SOAK=1 CLOCK_SHIFT=0 \
		VERBOSE=1 tests/vm/run.sh tests/bench/scale.sh

$(BUILD)/bench/populate: tests/bench/populate.c $(TOOLS_BUILD)/shared.a
	@mkdir -p $(@D)
	$(CC) $(TOOLS_CPPFLAGS) $(TOOLS_CFLAGS) -o $@ $^ -lext2fs -lz
