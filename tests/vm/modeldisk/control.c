// SPDX-License-Identifier: GPL-2.0
/*
 * /proc/modeldisk reads as one line of key=value words, and takes:
 *
 *	reset			zero the counters
 *	cut N SEED		cut the power before the Nth write, discard or flush; 0 is now
 *	crash			make the next cut a kernel crash, which the drives' caches survive
 *	restore			bring the power back
 *	fail DRIVE OPERATIONS	"disk" or "flash"; any of the letters r, w, f and d, or "-"
 *	bad DRIVE OPERATIONS N [COUNT]
 *				the same, for requests that cover sector N, or COUNT from there;
 *				with the letter h, a write there heals them
 *	unplug, plug		the disk answers nothing and loses its cache; it answers again
 *	bridge NAME		put the disk behind a USB bridge; see bridge_names
 *	serial N		give the disk another identity
 *	linger SECONDS		hold up a shutdown for so long, after the target has heard of it
 */
#include <linux/delay.h>
#include <linux/proc_fs.h>
#include <linux/seq_file.h>
#include <linux/uaccess.h>

#include "modeldisk.h"

static unsigned int linger_seconds;

static int linger(struct notifier_block *notifier, unsigned long event, void *unused)
{
	ssleep(linger_seconds);
	return NOTIFY_DONE;
}

struct notifier_block model_shutdown_notifier = { .notifier_call = linger, .priority = -1 };

static void show_traffic(struct seq_file *out, const char *name, const struct counters *count)
{
	seq_printf(out, " %s_reads=%llu", name, count->requests[OP_READ]);
	seq_printf(out, " %s_writes=%llu", name, count->requests[OP_WRITE]);
	seq_printf(out, " %s_flushes=%llu", name, count->requests[OP_FLUSH]);
	seq_printf(out, " %s_requests=%llu", name,
		   count->requests[OP_READ] + count->requests[OP_WRITE] +
		   count->requests[OP_FLUSH] + count->requests[OP_DISCARD]);
	seq_printf(out, " %s_read_kib=%llu", name, count->sectors[OP_READ] / 2);
	seq_printf(out, " %s_write_kib=%llu", name, count->sectors[OP_WRITE] / 2);
}

/* They are disk2 and up, in the order of their SCSI hosts. */
static void show_more_disks(struct seq_file *out)
{
	for (int i = MORE_DISKS; i < model_nr_drives; i++) {
		struct drive *disk = &model_drives[i];
		char name[16];

		seq_printf(out, " disk%d_spinning=%d disk%d_spinups=%llu", i, disk->spinning, i,
			   disk->count.spinups);
		scnprintf(name, sizeof(name), "disk%d", i);
		seq_printf(out, " %s_stops=%llu", name, disk->count.stops);
		show_traffic(out, name, &disk->count);
	}
}

static int show(struct seq_file *out, void *unused)
{
	struct drive *disk = &model_drives[DISK], *flash = &model_drives[FLASH];
	u64 ns = 0, millijoules = 0;

	/* First, so that a tool need read only five bytes. */
	mutex_lock(&model_data_lock);
	seq_printf(out, "cut=%d", model_power_is_cut());
	mutex_unlock(&model_data_lock);

	spin_lock_irq(&model_clock_lock);
	model_catch_up(disk, ktime_get_ns());
	for (int activity = 0; activity < NR_ACTIVITIES; activity++)
		ns += disk->count.ns[activity];
	for_each_drive(drive) {
		model_catch_up(drive, ktime_get_ns());
		millijoules += model_millijoules(drive);
	}
	seq_printf(out, " spinning=%d seconds=%llu asleep_seconds=%llu joules=%llu",
		   disk->spinning, ns / NSEC_PER_SEC, disk->count.ns[STANDBY] / NSEC_PER_SEC,
		   millijoules / 1000);
	seq_printf(out, " spinups=%llu stops=%llu probes=%llu passthroughs=%llu",
		   disk->count.spinups, disk->count.stops, disk->count.probes,
		   disk->count.passthroughs);
	seq_printf(out, " smart_reads=%llu aborted_tests=%llu", disk->count.smart_reads,
		   disk->count.aborted_tests);
	show_traffic(out, "disk", &disk->count);
	show_traffic(out, "flash", &flash->count);
	seq_printf(out, " flash_discards=%llu flash_discard_kib=%llu",
		   flash->count.requests[OP_DISCARD], flash->count.sectors[OP_DISCARD] / 2);
	show_more_disks(out);
	spin_unlock_irq(&model_clock_lock);
	seq_putc(out, '\n');
	return 0;
}

static void reset_counters(void)
{
	spin_lock_irq(&model_clock_lock);
	for_each_drive(drive) {
		model_catch_up(drive, ktime_get_ns());
		drive->count = (struct counters){};
	}
	spin_unlock_irq(&model_clock_lock);
}

static void set_serial(unsigned int serial)
{
	spin_lock_irq(&model_clock_lock);
	model_drives[DISK].serial = serial;
	spin_unlock_irq(&model_clock_lock);
}

static unsigned int operations_named(const char *letters)
{
	return (strchr(letters, 'r') ? BIT(OP_READ) : 0) |
	       (strchr(letters, 'w') ? BIT(OP_WRITE) : 0) |
	       (strchr(letters, 'f') ? BIT(OP_FLUSH) : 0) |
	       (strchr(letters, 'd') ? BIT(OP_DISCARD) : 0);
}

static void spoil(struct drive *drive, const char *letters, u64 sector, u64 count)
{
	drive->bad = operations_named(letters);
	drive->heals = strchr(letters, 'h');
	drive->bad_sector = sector;
	drive->bad_sectors = count;
}

static int set_bridge(const char *name)
{
	static const char * const bridge_names[] = {
		[BRIDGE_FAITHFUL] = "faithful",
		[BRIDGE_REJECTS_STANDBY] = "rejects-standby",
		[BRIDGE_ABORTS_STANDBY] = "aborts-standby",
		[BRIDGE_ALWAYS_ACTIVE] = "always-active",
		[BRIDGE_WAKES_FIRST] = "wakes-first",
		[BRIDGE_WAKES_AFTER] = "wakes-after",
		[BRIDGE_FIXED_SENSE] = "fixed-sense",
		[BRIDGE_NO_REGISTERS] = "no-registers",
		[BRIDGE_ZERO_REGISTERS] = "zero-registers",
		[BRIDGE_BECOMING_READY] = "becoming-ready",
		[BRIDGE_HANGS] = "hangs",
	};
	int bridge = sysfs_match_string(bridge_names, name);

	if (bridge < 0)
		return bridge;
	spin_lock_irq(&model_clock_lock);
	model_drives[DISK].bridge = bridge;
	spin_unlock_irq(&model_clock_lock);
	return 0;
}

static int obey(const char *line)
{
	unsigned long number, seed, count = 1;
	char letters[5];

	if (sysfs_streq(line, "reset"))
		reset_counters();
	else if (sscanf(line, "cut %lu %lu", &number, &seed) == 2)
		model_arm_cut(number, seed);
	else if (sysfs_streq(line, "restore"))
		model_restore_power();
	else if (sscanf(line, "fail disk %4s", letters) == 1)
		model_drives[DISK].failing = operations_named(letters);
	else if (sscanf(line, "fail flash %4s", letters) == 1)
		model_drives[FLASH].failing = operations_named(letters);
	else if (sscanf(line, "bad disk %4s %lu %lu", letters, &number, &count) >= 2)
		spoil(&model_drives[DISK], letters, number, count);
	else if (sscanf(line, "bad flash %4s %lu %lu", letters, &number, &count) >= 2)
		spoil(&model_drives[FLASH], letters, number, count);
	else if (sysfs_streq(line, "crash"))
		model_crash_instead();
	else if (sysfs_streq(line, "unplug"))
		model_unplug(&model_drives[DISK]);
	else if (sysfs_streq(line, "plug"))
		model_drives[DISK].unplugged = false;
	else if (str_has_prefix(line, "bridge "))
		return set_bridge(line + strlen("bridge "));
	else if (sscanf(line, "serial %lu", &number) == 1)
		set_serial(number);
	else if (sscanf(line, "linger %lu", &number) == 1)
		linger_seconds = number;
	else
		return -EINVAL;
	return 0;
}

static ssize_t control_write(struct file *file, const char __user *text, size_t bytes,
			     loff_t *position)
{
	char line[64] = {};
	int error;

	if (bytes >= sizeof(line) || copy_from_user(line, text, bytes))
		return -EINVAL;
	mutex_lock(&model_data_lock);
	error = obey(line);
	mutex_unlock(&model_data_lock);
	return error ?: bytes;
}

static int control_open(struct inode *inode, struct file *file)
{
	return single_open(file, show, NULL);
}

const struct proc_ops model_proc_ops = {
	.proc_open = control_open,
	.proc_read = seq_read,
	.proc_write = control_write,
	.proc_lseek = seq_lseek,
	.proc_release = single_release,
};
