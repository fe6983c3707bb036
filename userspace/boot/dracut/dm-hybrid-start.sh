#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# dracut repeats this until it succeeds, and meanwhile brings up LVM and md.
"@SBINDIR@/hybridctl" boot try-early
