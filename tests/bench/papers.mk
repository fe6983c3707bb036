# SPDX-License-Identifier: GPL-2.0
#
# Documentation/contributing.md describes this target.

.PHONY: bench-papers
bench-papers: tools
	@SEED=$(SEED) PAPERS="$(PAPERS)" tests/bench/papers.sh $(BUILD)/hybridctl $(TRACES)
