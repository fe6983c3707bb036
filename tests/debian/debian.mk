# SPDX-License-Identifier: GPL-2.0
#
# The slow tests, on whole Debian systems. Documentation/contributing.md describes them.

AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo) env $(TEST_ENV)

.PHONY: debian-deps test-debian test-newest test-releases
debian-deps:
	@tests/install-packages.sh tests/debian/packages

test-debian: debian-deps
	@set -f; $(AS_ROOT) tests/debian/run.sh $(CASES)

test-newest: debian-deps
	@set -f; $(AS_ROOT) SUITE=$(SUITE) tests/debian/newest.sh $(CASES)

test-releases: debian-deps
	@$(TEST_ENV) tests/debian/releases.sh
