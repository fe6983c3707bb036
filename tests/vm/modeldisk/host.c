// SPDX-License-Identifier: GPL-2.0
/* The module: a SCSI host for each drive, and the life of a command. */
#include <linux/module.h>
#include <linux/proc_fs.h>
#include <linux/reboot.h>
#include <scsi/scsi_device.h>
#include <scsi/scsi_host.h>

#include "compat.h"
#include "modeldisk.h"

static ulong disk_mib = 8192, flash_mib = 1024;
static uint disk_sector = 512, flash_sector = 512, spinup_ms = 8000, more_disks;
static bool ata = true, flash_unmaps = true;

module_param(disk_mib, ulong, 0444);
module_param(flash_mib, ulong, 0444);
module_param(disk_sector, uint, 0444);
module_param(flash_sector, uint, 0444);
module_param(spinup_ms, uint, 0444);
module_param(more_disks, uint, 0444);
MODULE_PARM_DESC(more_disks, "Further disks like the first, up to 4");
module_param(ata, bool, 0444);
MODULE_PARM_DESC(ata, "Answer ATA commands, as some USB bridges do not");
module_param(flash_unmaps, bool, 0444);

struct drive model_drives[MAX_DRIVES];
unsigned int model_nr_drives;
DEFINE_SPINLOCK(model_clock_lock);
DEFINE_MUTEX(model_data_lock);

static struct workqueue_struct *completions;
static struct device *parent;

/* Data moves at completion, so a request in flight has had no effect yet. */
static void complete_job(struct work_struct *work)
{
	struct job *job = container_of(work, struct job, work);

	mutex_lock(&model_data_lock);
	if (job->drive->unplugged)
		job->cmd->result = DID_NO_CONNECT << 16;
	else if (job->op != OP_NONE)
		model_transfer(job);
	mutex_unlock(&model_data_lock);
	scsi_done(job->cmd);
}

static enum hrtimer_restart job_is_due(struct hrtimer *timer)
{
	queue_work(completions, &container_of(timer, struct job, timer)->work);
	return HRTIMER_NORESTART;
}

/* Once for each tag: a timer's callback may still be returning when the tag is reused. */
static int init_job(struct Scsi_Host *host, struct scsi_cmnd *cmd)
{
	struct job *job = scsi_cmd_priv(cmd);

	job->cmd = cmd;
	job->drive = *(struct drive **)shost_priv(host);
	INIT_WORK(&job->work, complete_job);
	model_timer_setup(&job->timer, job_is_due, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	return 0;
}

static int exit_job(struct Scsi_Host *host, struct scsi_cmnd *cmd)
{
	struct job *job = scsi_cmd_priv(cmd);

	hrtimer_cancel(&job->timer);
	return 0;
}

static QUEUE_STATUS queue_command(struct Scsi_Host *host, struct scsi_cmnd *cmd)
{
	struct job *job = scsi_cmd_priv(cmd);
	unsigned long flags;
	u64 now, due;

	job->op = OP_NONE;
	job->sectors = 0;
	spin_lock_irqsave(&model_clock_lock, flags);
	now = ktime_get_ns();
	model_catch_up(job->drive, now);
	due = model_decode(job, now);
	spin_unlock_irqrestore(&model_clock_lock, flags);
	hrtimer_start(&job->timer, due, HRTIMER_MODE_ABS);
	return 0;
}

static int configure(CONFIGURE_PARAMETERS(device))
{
	device->MANAGE_START_STOP = 1;	/* as libata sets it */
	device->use_10_for_ms = 0;
	device->no_report_opcodes = 1;
	device->no_write_same = 1;
	return 0;
}

static struct scsi_host_template host_template = {
	.module = THIS_MODULE,
	.name = KBUILD_MODNAME,
	.proc_name = KBUILD_MODNAME,
	.init_cmd_priv = init_job,
	.exit_cmd_priv = exit_job,
	.queuecommand = queue_command,
	.CONFIGURE_METHOD = configure,
	.this_id = -1,
	.sg_tablesize = 256,
	.max_sectors = MODEL_MAX_SECTORS,
	.cmd_size = sizeof(struct job),
};

static int plug(struct drive *drive, unsigned long mib, unsigned int sector_bytes)
{
	struct Scsi_Host *host = scsi_host_alloc(&host_template, sizeof(drive));
	int error;

	if (!host)
		return -ENOMEM;
	drive->serial = 1 + (drive - model_drives);
	drive->sectors = mib << (20 - SECTOR_SHIFT);
	drive->sector_shift = ilog2(sector_bytes) - SECTOR_SHIFT;
	drive->spinning = true;
	drive->counted_until = ktime_get_ns();
	drive->busy_until = drive->counted_until;
	xa_init(&drive->pages);
	xa_init(&drive->undo);
	xa_init(&drive->undo_at_crash);

	*(struct drive **)shost_priv(host) = drive;
	host->max_id = 1;
	host->max_lun = 1;
	host->max_cmd_len = 16;
	/* The disk serves in order of arrival, so leave the sorting to the kernel. */
	host->can_queue = drive->rotating ? 2 : 32;
	host->cmd_per_lun = host->can_queue;
	error = scsi_add_host(host, parent);
	if (error) {
		scsi_host_put(host);
		return error;
	}
	drive->host = host;
	scsi_scan_host(host);
	return 0;
}

static void take_down(void)
{
	for_each_drive(drive) {
		if (!drive->host)
			continue;
		scsi_remove_host(drive->host);
		flush_workqueue(completions);
		scsi_host_put(drive->host);
		model_erase(drive);
	}
	unregister_reboot_notifier(&model_shutdown_notifier);
	remove_proc_entry(KBUILD_MODNAME, NULL);
	destroy_workqueue(completions);
	root_device_unregister(parent);
}

static void describe_disk(struct drive *drive, const char *name)
{
	drive->name = name;
	drive->rotating = true;
	drive->speaks_ata = ata;
	drive->spinup_ns = (u64)spinup_ms * NSEC_PER_MSEC;
}

static int __init modeldisk_init(void)
{
	int error = -ENOMEM;

	if (more_disks > MAX_DRIVES - MORE_DISKS)
		return -EINVAL;
	model_nr_drives = MORE_DISKS + more_disks;
	describe_disk(&model_drives[DISK], "MODEL DISK");
	for (int i = MORE_DISKS; i < model_nr_drives; i++)
		describe_disk(&model_drives[i], "MODEL MORE");
	model_drives[FLASH].name = "MODEL FLASH";
	model_drives[FLASH].unmaps = flash_unmaps;

	parent = root_device_register(KBUILD_MODNAME);
	if (IS_ERR(parent))
		return PTR_ERR(parent);
	completions = alloc_ordered_workqueue(KBUILD_MODNAME, WQ_MEM_RECLAIM | WQ_HIGHPRI);
	if (!completions)
		goto unregister;
	if (!proc_create(KBUILD_MODNAME, 0600, NULL, &model_proc_ops))
		goto destroy;

	register_reboot_notifier(&model_shutdown_notifier);
	error = plug(&model_drives[DISK], disk_mib, disk_sector) ?:
		plug(&model_drives[FLASH], flash_mib, flash_sector);
	for (int i = MORE_DISKS; i < model_nr_drives && !error; i++)
		error = plug(&model_drives[i], disk_mib, disk_sector);
	if (error)
		take_down();
	return error;

destroy:
	destroy_workqueue(completions);
unregister:
	root_device_unregister(parent);
	return error;
}
module_init(modeldisk_init);
module_exit(take_down);

MODULE_DESCRIPTION("Model hard disk and SSD with power states and power cuts");
MODULE_LICENSE("GPL");
