# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# Buffered writes, write-back and fills all go on while memory is short.

mib=$(scaled 64 96 1000)
drives flash_mib=64
make_ext4 "$DISK"
start dirty_limit 20
mount_ext4 "$DEV"
save note 64
touch /mnt/large

# The ledger and the model need about 5% of what is written.
fallocate -l $(($(meminfo MemAvailable) - 32768 - mib * 50))k /tmp/ballast
blockio --buffered /mnt/large write 0 "${mib}m"
blockio --buffered /mnt/large flush
drain
blockio --buffered /mnt/large verify
expect meminfo Inactive\(file\) -lt $((mib * 1024))
expect counter written_back_kib -gt 0

rm /tmp/ballast /mnt/large
verify_files
