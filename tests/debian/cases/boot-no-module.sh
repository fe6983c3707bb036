# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# A cache in a file on the root survives a power cut. Then comes a kernel that will not load the
# module: /home is all there, straight on its disk, and stays so until it is given a new cache.

. tests/debian/pairs.sh
hdd hdd

boot
guest <<'EOF'
add_mount "$(drive hdd)-part1" /home
write_file /home/before 2
hybridctl create home "$(drive hdd)-part1" --flash-file '/var/cache/home flash' --size 128M \
	--next-boot --yes write_policy=read_write idle_writeback=off
EOF
shut_down

boot
guest <<'EOF'
expect layers /home = home
write_file /home/first 8
dd if=/dev/urandom of=/home/unfinished bs=64k count=500 oflag=direct >/dev/null 2>&1 &
sleep 1
EOF
cut_power

boot
guest <<'EOF'
expect pair_status home dirty_kib -ge 8192
files_are_intact
no_unit_failed
write_file /home/second 8
EOF
cut_power

boot --append module_blacklist=dm_hybrid
guest <<'EOF'
expect layers /home = home
contains linear dmsetup table home
files_are_intact
no_unit_failed
contains 'WITHOUT its cache' hybridctl status
contains 'cache.retired=the module would not load' hybridctl config home
expect systemctl show --value -p JobRunningTimeoutUSec dev-vda.device = 6h
is_hidden "$(drive hdd)-part1"
write_file /home/third 2
EOF
shut_down

boot
guest <<'EOF'
contains linear dmsetup table home
files_are_intact
hybridctl create home "$(drive hdd)-part1" --flash-file '/var/cache/home flash' --size 128M \
	--next-boot --yes
contains write_policy=read_write hybridctl config home
EOF
