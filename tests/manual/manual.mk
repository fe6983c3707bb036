# SPDX-License-Identifier: GPL-2.0
#
# "make manual" renews the table of tunables in the reference, and "make check-manual"
# fails if that is stale or a link is broken.

MANUAL_BUILD = $(BUILD)/manual
SETTINGS = dm-hybrid/core/common/settings

.PHONY: manual check-manual
manual: $(MANUAL_BUILD)/reference.md
	cp $< Documentation/reference.md

check-manual: $(MANUAL_BUILD)/reference.md
	@diff -u Documentation/reference.md $< || \
		{ echo 'the table of tunables is stale: run "make manual"' >&2; exit 1; }
	@tests/manual/links.sh

$(MANUAL_BUILD)/tunables: tests/manual/tunables.c $(TOOLS_BUILD)/$(SETTINGS).o
	@mkdir -p $(@D)
	$(CC) $(TOOLS_CPPFLAGS) $(TOOLS_CFLAGS) -o $@ $^

$(MANUAL_BUILD)/reference.md: $(MANUAL_BUILD)/tunables tests/manual/tunables.awk $(SETTINGS).h \
		Documentation/reference.md
	$< >$<.tsv
	awk -f tests/manual/tunables.awk $(SETTINGS).h $<.tsv Documentation/reference.md >$@.new
	@mv $@.new $@
