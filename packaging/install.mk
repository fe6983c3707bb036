# SPDX-License-Identifier: GPL-2.0
#
# Installing, removing and packaging. Documentation/contributing.md describes the targets.

VERSION = $(shell sed -n '1s/.*(\(.*\)).*/\1/p' debian/changelog)
SHARE = $(DESTDIR)$(PREFIX)/share
DKMS_SOURCE = $(DESTDIR)/usr/src/dm-hybrid-$(VERSION)
MAN_PAGES = $(notdir $(wildcard Documentation/man/*))
man_path = $(SHARE)/man/man$(subst .,,$(suffix $1))/$1

.PHONY: install install-module install-userspace install-manual install-source \
	uninstall uninstall-module uninstall-userspace check-removal \
	dkms-install dkms-uninstall dkms-needs deb

install: install-module install-userspace
install-userspace: install-tools install-manual install-boot

# The kernel looks for modules in one place, whatever PREFIX is.
install-module: MODULE = $(DESTDIR)/lib/modules/$(KRELEASE)/updates/dm-hybrid.ko
install-module: module
	install -D -m 644 $(MODULE_BUILD)/dm-hybrid.ko "$(MODULE)"
	$(if $(SIGN_KEY),$(KDIR)/scripts/sign-file sha256 "$(SIGN_KEY)" "$(SIGN_CERT)" "$(MODULE)")
	$(if $(DESTDIR),,depmod $(KRELEASE))

install-manual:
	$(foreach page,$(MAN_PAGES), \
		install -D -m 644 Documentation/man/$(page) "$(call man_path,$(page))" &&) true
	install -D -m 644 -t "$(SHARE)/doc/dm-hybrid" CHANGELOG.md Documentation/*.md
	install -D -m 644 userspace/completion.bash "$(SHARE)/bash-completion/completions/hybridctl"

install-source:
	rm -rf "$(DKMS_SOURCE)"
	find Kbuild dm-hybrid -type f \( -name Kbuild -o -name '*.[ch]' \) \
		-exec sh -c 'for file; do install -D -m 644 "$$file" "$$0/$$file" || exit; done' \
		"$(DKMS_SOURCE)" {} +
	sed 's/#MODULE_VERSION#/$(VERSION)/' packaging/dkms.conf | \
		install -m 644 /dev/stdin "$(DKMS_SOURCE)/dkms.conf"

uninstall: uninstall-module uninstall-userspace
uninstall-module uninstall-userspace uninstall-boot: check-removal

check-removal:
	$(if $(DESTDIR),,@packaging/check-removal)

# From every kernel that it was installed for.
uninstall-module:
	for module in "$(DESTDIR)"/lib/modules/*/updates/dm-hybrid.ko; do \
		test -e "$$module" || continue; \
		rm "$$module" || exit; \
		$(if $(DESTDIR),,depmod "$$(basename "$${module%/updates/*}")";) \
	done

uninstall-userspace: uninstall-boot
	rm -f "$(DESTDIR)$(PREFIX)/sbin/hybridctl" "$(SHARE)/bash-completion/completions/hybridctl" \
		$(foreach page,$(MAN_PAGES),"$(call man_path,$(page))")
	rm -rf "$(SHARE)/doc/dm-hybrid" "$(DESTDIR)$(PREFIX)/lib/dm-hybrid"

dkms-needs:
	@test -z "$(DESTDIR)" || { echo "DKMS works on this system only: with DESTDIR," \
		"use the targets install-source and install-userspace" >&2; exit 1; }
	@command -v dkms >/dev/null || { echo "dkms is missing: install your distribution's" \
		"package of that name, and run this as root" >&2; exit 1; }

dkms-install: dkms-needs
	$(MAKE) install-userspace install-source
	env -u MAKEFLAGS packaging/dkms.sh install $(VERSION) $(KRELEASE)

dkms-uninstall: dkms-needs uninstall-userspace
	packaging/dkms.sh remove

# In a copy, since dpkg-buildpackage writes in the tree and beside it.
deb:
	rm -rf $(BUILD)/deb
	mkdir -p $(BUILD)/deb/source
	cp -r CHANGELOG.md Documentation Kbuild Makefile README.md debian dm-hybrid packaging userspace \
		$(BUILD)/deb/source
	cd $(BUILD)/deb/source && env -u MAKEFLAGS -u MAKELEVEL -u BUILD -u DESTDIR \
		dpkg-buildpackage --build=binary --no-sign
	rm -rf $(BUILD)/deb/source
	@ls $(BUILD)/deb/*.deb
