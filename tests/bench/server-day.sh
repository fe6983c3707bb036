# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash disable=SC2034,SC2154
#
# A day of a media server with a nightly backup, on a RAID-5 of four disks under LUKS and LVM.
#
#     make test-debian CASES=tests/bench/server-day.sh VERBOSE=1

MEMORY_MIB=2560 PATIENCE=1800 SKIP_IDLE_TIME=yes
rows=('| stack | spin-ups | joules | asleep, % |')

push tests/debian/guest/server-day.sh /usr/local/lib/test
prepare 'sed -i s/^update_initramfs=.*/update_initramfs=no/ /etc/initramfs-tools/update-initramfs.conf'
cp --sparse=always "$work/root.img" "$work/fresh.img"
for stack in ${STACKS:-dm-hybrid bcache lvmcache no-cache}; do
	cp --sparse=always "$work/fresh.img" "$work/root.img"
	boot
	guest "measure $stack"
	rows+=("$(guest cat /root/row)")
	[[ $stack != dm-hybrid ]] || guest <<-'END'
		hybridctl status
		hybridctl why
		expect systemctl is-active dm-hybrid-watch@srv.service = active
		expect systemctl is-active dm-hybrid-monitor.service = active
		systemctl start dm-hybrid-scrub@array.service
		hybridctl doctor
	END
	cut_power
done
printf '%s\n' "${rows[@]}"
