# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2154
#
# S13, S17 and S26. After a shutdown every disk is whole: the root's, a plain one, and one under
# LUKS whose flash is a file. The machine boots unasked after a change elsewhere, and without flash.

. tests/debian/pairs.sh
hdd hdd-a
hdd hdd-b
ssd ssd-a
disk ssd-root 512M rotation_rate=1
disk files 128M rotation_rate=1
disk boot 32M
root=UUID=$(blkid -p -o value -s UUID "$work/root.img")
prepare "echo '$root / ext4 defaults 0 1' >/etc/fstab"
bare_a="$work/hdd-a.img?offset=1048576"

# is_whole IMAGE: its file system was unmounted, and needs no repair.
is_whole() {
	fails grep needs_recovery <(dumpe2fs -h "$1")
	e2fsck -fn "$1"
}

# shut_down_whole PAIR...
shut_down_whole() {
	local name lines

	lines=$(wc -l <"$console")
	shut_down
	tail -n +"$lines" "$console" >"$work/shutdown"
	for name; do
		grep -a "$name. All of its data is on the disk" "$work/shutdown"
	done
	fails grep -aE 'Failed unmounting|rdering cycle' "$console"
	is_whole "$bare_a"
	is_whole "$work/files.img"
}

boot --append "root=$root"
guest <<'EOF'
add_mount "$(drive boot)" /boot
add_mount "$(drive files)" /files
hybridctl create a "$(drive hdd-a)-part1" "$(drive ssd-a)" --yes write_policy=read_write \
	idle_writeback=off
add_mount /dev/mapper/a /a
write_file /a/saved 4
echo home >/a/note

hybridctl create b "$(drive hdd-b)-part1" --flash-file /files/flash --size 64M --yes \
	write_policy=read_write idle_writeback=off
echo -n secret >/root/key
cryptsetup -q luksFormat --pbkdf pbkdf2 --pbkdf-force-iterations 1000 --luks2-keyslots-size 1M \
	/dev/mapper/b /root/key
cryptsetup open -d /root/key /dev/mapper/b b_crypt
echo "b_crypt UUID=$(uuid_of /dev/mapper/b) /root/key luks" >/etc/crypttab
add_mount /dev/mapper/b_crypt /b
write_file /b/saved 4

hybridctl create system /dev/vda "$(drive ssd-root)" --next-boot --yes write_policy=read_write \
	idle_writeback=off
expect pair_status a dirty_kib -ge 4096
# In this shutdown LVM's blkdeactivate stops the pairs first, and in the later ones it does not.
expect unit_state blk-availability.service = active
rm /etc/systemd/system/*.wants/blk-availability.service
EOF
shut_down_whole a b
expect debugfs -R 'cat /note' "$bare_a" = home
echo elsewhere >"$work/note"
printf '%s\n' 'rm /note' "write $work/note note" 'ssv mnt_count 9' | debugfs -w -f - "$bare_a"

pull /etc/dm-hybrid
prepare "mkinitramfs -o /boot/initrd.img-$release $release"
initramfs=$work/layer/boot/initrd.img-$release
boot_from "$initramfs" "root=$root" "${disk_names[@]}"
guest <<'EOF'
no_unit_failed
expect layers / = system
expect layers /a = a
expect cat /a/note = elsewhere
expect pair_status a start = changed
expect pair_status b start = warm
expect pair_status b cached -ge 128
files_are_intact
write_file /b/second 4
write_file /saved 4
expect pair_status system dirty_kib -ge 4096
echo unflushed >/note
EOF
shut_down_whole system a b
fails grep needs_recovery <(dumpe2fs -h "$work/root.img")
expect debugfs -R 'cat /note' "$work/root.img" = unflushed

boot_from "$initramfs" "root=$root" hdd-a hdd-b files boot
guest <<'EOF'
no_unit_failed
contains 'flash was missing' hybridctl status system
contains 'flash was missing' hybridctl status a
files_are_intact
echo plain | tee /note >/a/note
EOF
shut_down_whole b

boot_from "$initramfs" "root=$root" "${disk_names[@]}"
guest <<'EOF'
no_unit_failed
expect pair_status system mode = rw
expect pair_status a mode = rw
expect hybridctl get system write_policy = read_write
expect cat /note = plain
expect cat /a/note = plain
files_are_intact
expect find /boot /etc/dm-hybrid -name 'hybrid-*' = ''
EOF
