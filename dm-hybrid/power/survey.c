// SPDX-License-Identifier: GPL-2.0
/*
 * Finds the drives under a block device, and follows them as they are replaced. md and
 * device-mapper tell only sysfs what they hold. Its lock may be waiting for memory, and so for the
 * target, which is why no worker does this.
 */
#include <linux/kernfs.h>
#include <linux/major.h>
#include <linux/math64.h>
#include <linux/slab.h>
#include <scsi/scsi_device.h>

#include "../compat.h"
#include "stack.h"

#define SURVEY_INTERVAL	(10 * HZ)
#define MOST_LAYERS	8

static LIST_HEAD(drives);
static DEFINE_MUTEX(drives_change);	/* for that list, and for the members of each */
DEFINE_SPINLOCK(hy_drives_lock);

/* What the layers above a device make of it. */
struct place {
	enum hy_role role;
	bool writes_late;
	unsigned int losable, depth;
};

static struct scsi_device *get_sdev(struct gendisk *disk)
{
	struct device *parent = disk_to_dev(disk)->parent;
	bool got;

	mutex_lock(&disk->open_mutex);
	got = disk_live(disk) && parent && scsi_is_sdev_device(parent) && !scsi_device_get(to_scsi_device(parent));
	mutex_unlock(&disk->open_mutex);
	return got ? to_scsi_device(parent) : NULL;
}

static struct hy_drive *get_drive(struct gendisk *disk)
{
	struct hy_drive *drive;

	lockdep_assert_held(&drives_change);
	list_for_each_entry(drive, &drives, link)
		if (drive->bdev == disk->part0)
			return drive;
	drive = kzalloc(sizeof(*drive), GFP_KERNEL);
	if (!drive)
		return NULL;
	get_device(disk_to_dev(disk));
	drive->bdev = disk->part0;
	drive->sdev = get_sdev(disk);
	drive->probe_given_up = !drive->sdev;
	mutex_init(&drive->commands);
	INIT_LIST_HEAD(&drive->members);
	list_add(&drive->link, &drives);

	/* What was done with it so far is no news. */
	spin_lock_irq(&hy_drives_lock);
	hy_drive_look(drive);
	drive->spin = HY_SPIN_UNKNOWN;
	spin_unlock_irq(&hy_drives_lock);
	return drive;
}

static void free_drive(struct hy_drive *drive)
{
	list_del(&drive->link);
	hy_drive_exit(drive);
	if (drive->sdev)
		scsi_device_put(drive->sdev);
	put_device(&drive->bdev->bd_device);
	kfree(drive);
}

static struct hy_member *join(struct hy_stack *stack, struct gendisk *disk)
{
	struct hy_member *member = kzalloc(sizeof(*member), GFP_KERNEL);
	struct hy_drive *drive;

	if (!member)
		return NULL;
	member->stack = stack;
	INIT_WORK(&member->start, hy_member_start);
	mutex_lock(&drives_change);
	drive = get_drive(disk);
	if (drive) {
		down_write(&stack->lock);
		spin_lock_irq(&hy_drives_lock);
		member->drive = drive;
		member->foreign_uses = drive->foreign_uses;
		list_add_tail(&member->in_stack, &stack->members);
		list_add(&member->on_drive, &drive->members);
		spin_unlock_irq(&hy_drives_lock);
		up_write(&stack->lock);
	}
	mutex_unlock(&drives_change);
	if (drive)
		return member;
	kfree(member);
	return NULL;
}

static void leave(struct hy_member *member)
{
	struct hy_drive *drive = member->drive;

	mutex_lock(&drives_change);
	down_write(&member->stack->lock);
	spin_lock_irq(&hy_drives_lock);
	list_del(&member->in_stack);
	list_del(&member->on_drive);
	spin_unlock_irq(&hy_drives_lock);
	up_write(&member->stack->lock);
	if (member->kept_resumed)
		hy_drive_keep_resumed(drive, false);
	if (list_empty(&drive->members))
		free_drive(drive);
	mutex_unlock(&drives_change);
	kfree(member);
}

static int note_drive(struct hy_stack *stack, struct gendisk *disk, struct place place)
{
	struct hy_member *member = NULL, *each;

	hy_for_each_member(each, stack)
		if (each->drive->bdev == disk->part0)
			member = each;
	member = member ?: join(stack, disk);
	if (!member)
		return -ENOMEM;
	spin_lock_irq(&hy_drives_lock);
	member->role = member->surveyed ? max(member->role, place.role) : place.role;
	member->losable = member->surveyed ? min(member->losable, place.losable) : place.losable;
	member->writes_late = (member->surveyed && member->writes_late) || place.writes_late;
	member->surveyed = true;
	spin_unlock_irq(&hy_drives_lock);
	return 0;
}

/* The folder goes only after the disk has ceased to be live. */
static struct kernfs_node *get_slaves(struct gendisk *disk)
{
	struct kernfs_node *slaves;

	mutex_lock(&disk->open_mutex);
	slaves = disk_live(disk) ? disk->slave_dir->sd : NULL;
	kernfs_get(slaves);
	mutex_unlock(&disk->open_mutex);
	return slaves;
}

static struct block_device *next_slave(struct class_dev_iter *iter, struct kernfs_node *slaves)
{
	struct device *device;

	while (slaves && (device = class_dev_iter_next(iter))) {
		struct kernfs_node *link = kernfs_find_and_get(slaves, dev_name(device));

		kernfs_put(link);
		if (link)
			return dev_to_bdev(device);
	}
	return NULL;
}

/* A layer shows no level, but it gives its stripe as the best size, and a mirror holds no more than a half. */
static unsigned int study_layer(struct gendisk *disk, struct kernfs_node *slaves, struct place *place)
{
	bool striped = bdev_io_opt(disk->part0) > bdev_io_min(disk->part0), mirrored = true;
	sector_t smallest = get_capacity(disk);
	struct block_device *slave;
	struct class_dev_iter iter;
	unsigned int count = 0;

	class_dev_iter_init(&iter, disk_to_dev(disk)->class, NULL, NULL);
	for (; (slave = next_slave(&iter, slaves)); count++) {
		striped &= bdev_io_opt(slave) != bdev_io_opt(disk->part0);
		mirrored &= get_capacity(disk) <= bdev_nr_sectors(slave);
		smallest = min(smallest, bdev_nr_sectors(slave));
	}
	class_dev_iter_exit(&iter);

	/* Unlike a logical volume, an array is as large as its members allow. */
	if (disk->major == MD_MAJOR && smallest)
		place->losable = max_t(s64, place->losable, count - (s64)DIV64_U64_ROUND_UP(get_capacity(disk), smallest));
	if (count > 1 && (striped || mirrored))
		place->role = max_t(enum hy_role, place->role, striped ? HY_ROLE_STRIPED : HY_ROLE_MIRRORED);
	place->writes_late |= count > 1 || disk->major == MD_MAJOR;
	place->depth++;
	return count;
}

static int descend(struct hy_stack *stack, struct gendisk *disk, struct place place)
{
	struct kernfs_node *slaves = get_slaves(disk);
	struct place below = place;
	struct block_device *slave;
	struct class_dev_iter iter;
	int error = 0;

	if (place.depth == MOST_LAYERS || !study_layer(disk, slaves, &below)) {
		kernfs_put(slaves);
		return note_drive(stack, disk, place);
	}
	class_dev_iter_init(&iter, disk_to_dev(disk)->class, NULL, NULL);
	while (!error && (slave = next_slave(&iter, slaves)))
		error = descend(stack, slave->bd_disk, below);
	class_dev_iter_exit(&iter);
	kernfs_put(slaves);
	return error;
}

/* Under device-mapper it is not known where a stripe begins. */
static struct hy_stripes parity_stripes(struct block_device *bdev)
{
	u32 chunk = bdev_io_min(bdev), stripe = bdev_io_opt(bdev);
	sector_t start = get_start_sect(bdev);

	if (bdev->bd_disk->major != MD_MAJOR || !hy_bdev_has_parity(bdev) || chunk < HY_BLOCK_BYTES ||
	    !is_power_of_2(chunk) || stripe / chunk < 2 || stripe / chunk > HY_RUN_BLOCKS ||
	    hy_offset_in_block(start))
		return (struct hy_stripes) {};
	return (struct hy_stripes) {
		.chunk = chunk / HY_BLOCK_BYTES,
		.width = stripe / chunk,
		.skew = sector_div(start, stripe >> SECTOR_SHIFT) / HY_BLOCK_SECTORS,
	};
}

/* Only this changes the members, so it can walk them without a lock. */
static int survey(struct hy_stack *stack)
{
	struct hy_member *member, *next;
	int error;

	hy_for_each_member(member, stack)
		member->surveyed = false;
	error = descend(stack, stack->bdev->bd_disk, (struct place) {});
	list_for_each_entry_safe(member, next, &stack->members, in_stack)
		if (!error && !member->surveyed)
			leave(member);
	spin_lock_irq(&hy_drives_lock);
	stack->stripes = parity_stripes(stack->bdev);
	spin_unlock_irq(&hy_drives_lock);
	return error;
}

static void survey_later(struct hy_stack *stack)
{
	queue_delayed_work(system_freezable_power_efficient_wq, &stack->survey, SURVEY_INTERVAL);
}

static void survey_again(struct work_struct *work)
{
	struct hy_stack *stack = container_of(work, struct hy_stack, survey.work);

	survey(stack);
	survey_later(stack);
}

void hy_stack_init(struct hy_stack *stack)
{
	init_rwsem(&stack->lock);
	INIT_LIST_HEAD(&stack->members);
	INIT_DEFERRABLE_WORK(&stack->survey, survey_again);
}

int hy_stack_open(struct hy_stack *stack, struct block_device *bdev)
{
	struct hy_member *first;
	int error;

	stack->bdev = bdev;
	error = survey(stack);
	if (error)
		return error;
	first = list_first_entry_or_null(&stack->members, struct hy_member, in_stack);
	stack->layered = !first || first->drive->bdev != bdev_whole(bdev);
	if (stack->layered)
		survey_later(stack);
	return 0;
}

void hy_stack_exit(struct hy_stack *stack)
{
	struct hy_member *member, *next;

	cancel_delayed_work_sync(&stack->survey);
	list_for_each_entry_safe(member, next, &stack->members, in_stack)
		leave(member);
}
