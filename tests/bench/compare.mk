# SPDX-License-Identifier: GPL-2.0
#
# Documentation/contributing.md describes this target.

.PHONY: bench
bench: deps
	@tests/install-packages.sh tests/bench/compare/packages
	@$(TEST_ENV) tests/bench/compare.sh $(STACKS)
