# SPDX-License-Identifier: GPL-2.0
#
# What starts pairs at boot, and what the desktop needs. Only the timer has to be enabled.

SYSTEMD_DIR ?= $(PREFIX)/lib/systemd
UDEV_DIR ?= $(PREFIX)/lib/udev

# These four are looked for only in the system's own folders, never under /usr/local.
ifeq ($(PREFIX),/usr/local)
SHUTDOWN_DIR ?= /usr/lib/systemd/system-shutdown
INITRAMFS_DIR ?= /etc/initramfs-tools
DRACUT_DIR ?= /usr/lib/dracut/modules.d
POLKIT_DIR ?= /usr/share/polkit-1/actions
else
SHUTDOWN_DIR ?= $(SYSTEMD_DIR)/system-shutdown
INITRAMFS_DIR ?= $(PREFIX)/share/initramfs-tools
DRACUT_DIR ?= $(PREFIX)/lib/dracut/modules.d
POLKIT_DIR ?= $(PREFIX)/share/polkit-1/actions
endif

# Each of these calls $(1) with a mode, a source and its place, or with a unit and its target.
define boot_files
$(call $(1),755,notify,$(PREFIX)/lib/dm-hybrid/notify)
$(call $(1),755,tell-lvm,$(PREFIX)/lib/dm-hybrid/tell-lvm)
$(call $(1),644,udev/59-dm-hybrid.rules,$(UDEV_DIR)/rules.d/59-dm-hybrid.rules)
$(call $(1),644,udev/64-bare-hybrid-disk.rules,$(UDEV_DIR)/rules.d/64-bare-hybrid-disk.rules)
$(call $(1),644,udev/95-dm-hybrid-vouch.rules,$(UDEV_DIR)/rules.d/95-dm-hybrid-vouch.rules)
$(call $(1),644,systemd/dm-hybrid@.service,$(SYSTEMD_DIR)/system/dm-hybrid@.service)
$(call $(1),644,systemd/dm-hybrid-watch@.service,$(SYSTEMD_DIR)/system/dm-hybrid-watch@.service)
$(call $(1),644,systemd/dm-hybrid-finish.service,$(SYSTEMD_DIR)/system/dm-hybrid-finish.service)
$(call $(1),644,systemd/dm-hybrid-stop.service,$(SYSTEMD_DIR)/system/dm-hybrid-stop.service)
$(call $(1),644,systemd/dm-hybrid-stop@.service,$(SYSTEMD_DIR)/system/dm-hybrid-stop@.service)
$(call $(1),644,systemd/dm-hybrid-monitor.service,$(SYSTEMD_DIR)/system/dm-hybrid-monitor.service)
$(call $(1),644,systemd/dm-hybrid-scrub@.service,$(SYSTEMD_DIR)/system/dm-hybrid-scrub@.service)
$(call $(1),644,systemd/dm-hybrid-scrub@.timer,$(SYSTEMD_DIR)/system/dm-hybrid-scrub@.timer)
$(call $(1),644,../alerts.yml,$(PREFIX)/share/dm-hybrid/alerts.yml)
$(call $(1),755,systemd/dm-hybrid-generator,$(SYSTEMD_DIR)/system-generators/dm-hybrid-generator)
$(call $(1),755,systemd/dm-hybrid.shutdown,$(SHUTDOWN_DIR)/dm-hybrid.shutdown)
$(call $(1),755,initramfs-tools/hook,$(INITRAMFS_DIR)/hooks/dm-hybrid)
$(call $(1),755,initramfs-tools/local-top,$(INITRAMFS_DIR)/scripts/local-top/dm-hybrid)
$(call $(1),755,dracut/module-setup.sh,$(DRACUT_DIR)/90dm-hybrid/module-setup.sh)
$(call $(1),755,dracut/dm-hybrid-start.sh,$(DRACUT_DIR)/90dm-hybrid/dm-hybrid-start.sh)
$(call $(1),755,dracut/dm-hybrid-explain.sh,$(DRACUT_DIR)/90dm-hybrid/dm-hybrid-explain.sh)
$(call $(1),644,../desktop/io.dm-hybrid.policy,$(POLKIT_DIR)/io.dm-hybrid.policy)
$(call $(1),644,../desktop/dm-hybrid.desktop,$(PREFIX)/share/kio/servicemenus/dm-hybrid.desktop)
$(call $(1),644,../desktop/dm-hybrid-pin.nemo_action,$(PREFIX)/share/nemo/actions/dm-hybrid-pin.nemo_action)
$(call $(1),644,../desktop/dm-hybrid-unpin.nemo_action,$(PREFIX)/share/nemo/actions/dm-hybrid-unpin.nemo_action)
endef

define boot_links
$(call $(1),dm-hybrid-stop.service,$(SYSTEMD_DIR)/system/sysinit.target.wants)
$(call $(1),dm-hybrid-finish.service,$(SYSTEMD_DIR)/system/multi-user.target.wants)
endef

boot_install_file = sed -e 's|@SBINDIR@|$(PREFIX)/sbin|g' -e 's|@UDEV_DIR@|$(UDEV_DIR)|g' \
	-e 's|@SYSTEMD_DIR@|$(SYSTEMD_DIR)|g' -e 's|@LIBDIR@|$(PREFIX)/lib/dm-hybrid|g' \
	userspace/boot/$(2) | \
	install -D -m $(1) /dev/stdin "$(DESTDIR)$(3)"
boot_install_link = install -d "$(DESTDIR)$(2)" && ln -sf ../$(1) "$(DESTDIR)$(2)/$(1)"
boot_remove_file = rm -f "$(DESTDIR)$(3)"
boot_remove_link = rm -f "$(DESTDIR)$(2)/$(1)"

boot_reload = $(if $(DESTDIR),,if [ -d /run/systemd/system ]; then systemctl daemon-reload; fi; \
	if [ -S /run/udev/control ]; then udevadm control --reload; fi)

.PHONY: install-boot uninstall-boot
install-boot:
	$(call boot_files,boot_install_file)
	$(call boot_links,boot_install_link)
	$(boot_reload)

uninstall-boot:
	$(call boot_links,boot_remove_link)
	$(call boot_files,boot_remove_file)
	for folder in "$(DESTDIR)$(PREFIX)/lib/dm-hybrid" "$(DESTDIR)$(PREFIX)/share/dm-hybrid" \
		"$(DESTDIR)$(DRACUT_DIR)/90dm-hybrid"; do \
		[ ! -d "$$folder" ] || rmdir --ignore-fail-on-non-empty "$$folder"; \
	done
	$(boot_reload)
