# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Prints an image of a cache in the present format, as the power left it. When
# the format gains a version, add its image and keep the others:
#
#	make test GUESTS=6.12 CASES=tests/vm/golden/make.sh
#	sed -n 's/^image //p' build/vm/logs/6.12/make.log | base64 -d | gunzip |
#		xz -9 >tests/vm/golden/format-N.img.xz
#
# files: tests/vm/golden/contents.sh

# shellcheck source=tests/vm/golden/contents.sh
. /data/contents.sh

drives flash_mib=64
start block_prefetch off
golden_reads "$DEV"
put_to_sleep
golden_writes "$DEV"
expect model disk_writes -eq 0
tell_model cut 0 1
stop
tell_model restore
# Zeros are slow to unpack in a guest, so the image is only the part in use.
dd if="$FLASH" bs=1M skip=12 status=none | cmp -n $((52 << 20)) - /dev/zero
head -c $((12 << 20)) "$FLASH" | gzip | base64 | sed 's/^/image /'
