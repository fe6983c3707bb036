#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
#
# When dracut tires of waiting, this says once what is missing.
rm -f -- "${job:-}"
"@SBINDIR@/hybridctl" boot early
