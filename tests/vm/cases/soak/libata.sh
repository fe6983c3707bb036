# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# The probe, the stop and the disk's identity go through the real libata. QEMU's
# drive accepts STANDBY IMMEDIATE, and then goes on answering that it is active.
# guests: 6.12 6.1
# sata: 64 64 1

ata_commands() {
	grep -c "cmd=ATA_CMD_$1" /sys/kernel/tracing/trace || true
}

sata_drives
echo 1 >/sys/kernel/tracing/events/libata/ata_qc_issue/enable
start spindown off
contains SATA0 head -c 8192 "$FLASH"
dmesg -c >/dev/null

# Without an answer, the state would turn unknown after 5 s.
sleep 7
dd if="$DEV" of=/dev/null bs=4k skip=1000 count=1 iflag=direct status=none
expect ata_commands CHK_POWER -ge 1
sleep 7
expect status power = idle
expect status probe = ata
expect status stop = ata

message sleep
await 10 status probe = none
contains 'spins just after it was stopped' dmesg
await 10 ata_commands STANDBYNOW1 -eq 2
expect status stop = ata
dd if="$DEV" of=/dev/null bs=4k skip=9000 count=1 iflag=direct status=none
expect counter disk_errors -eq 0
expect sh -c 'dmesg | grep -ci "exception\|resetting" || true' -eq 0
