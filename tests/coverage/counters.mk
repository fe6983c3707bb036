# SPDX-License-Identifier: GPL-2.0
#
# Appended to a copy of the module's Kbuild.
counting := -fprofile-arcs -ftest-coverage -fprofile-info-section=coverage_units \
	-Ddm_unregister_target=dump_and_unregister
$(foreach object,$(dm-hybrid-y),$(eval CFLAGS_$(object) += $(counting)))
dm-hybrid-y := dm-hybrid/dump.o $(dm-hybrid-y) dm-hybrid/end.o
