# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=dash
#
# A disk that refuses ATA commands, as behind some USB bridges, still serves,
# and is not asked again and again.

drives ata=0
start
io read "$(far 1)" 4k
io write 16m 1m
sleep 1800
expect status probe = none
expect status stop != ata
expect model probes -le 3
expect model passthroughs -le 3
verify
