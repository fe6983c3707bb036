// SPDX-License-Identifier: GPL-2.0
/*
 * A pass walks the volume, ranks what it finds, and names that to the target. Each has a
 * process of its own, so that events do not wait for it and its memory is given back.
 */

#include <linux/fsmap.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "dm-hybrid/core/common/units.h"
#include "lib/hoard.h"
#include "lib/output.h"
#include "lib/sample.h"
#include "lib/sysfs.h"
#include "watch/pins.h"
#include "watch/watch.h"

/* Passes take no more than this part of a processor. */
#define CPU_PARTS	200
/* After a file is opened, a wake may show for this long. */
#define ALERT_MS	8000
#define LOOK_MS		50
#define LOWEST_NICE	19
#define MOST_EXTENTS	4096

/* ext4's owners in GETFSMAP, for which the kernel exports no header. */
#define OWNER_INODES		FMR_OWNER('X', 5)
#define OWNER_DESCRIPTORS	FMR_OWNER('f', 1)
#define OWNER_BLOCK_BITMAP	FMR_OWNER('f', 3)
#define OWNER_INODE_BITMAP	FMR_OWNER('f', 4)
#define MAP_BATCH		256

struct pass {
	struct volume volume;
	struct target_link link;
	int alerts;
	u64 alert_until_ms, looked_ms;
	bool has_spun;
	bool first;			/* it may wake the disk, and keep it spinning */

	struct hoard_plan plan;
	struct sample sample;
	struct extents extents;
	/* ext4's, as sectors of the mounted device. */
	struct extents inode_tables;
	u64 inode_bytes, table_blocks;
	u8 *inode_blocks;		/* a bit for each block of those tables that is in use */
};

static bool must_end(struct pass *pass)
{
	return interrupted() || volume_is_unmounted(&pass->volume) || pass->link.lost;
}

/* With no sign of use, it sets no timer. */
static void pause_pass(struct pass *pass)
{
	struct pollfd fds[VIEW_POLL_FDS + 1] = { [VIEW_POLL_FDS] = { pass->alerts, POLLIN, 0 } };
	eventfd_t count;

	view_poll_fds(&pass->volume, fds);
	wait_for_fds(fds, ARRAY_SIZE(fds), now_ms() < pass->alert_until_ms ? now_ms() + POLL_MS : NO_DEADLINE);
	view_polled(&pass->volume, fds);
	if (!eventfd_read(pass->alerts, &count))
		pass->alert_until_ms = now_ms() + ALERT_MS;
}

/* False if the pass is to end. */
static bool await_disk(struct pass *pass)
{
	const struct hybrid *hybrid = &pass->volume.hybrid;

	while (!must_end(pass) && power_source() != ON_BATTERY) {
		bool spins = target_disk_spins(&pass->link);

		/* Somebody has told the disk to sleep. */
		if (pass->has_spun && fields_is(&hybrid->status, "power", "standby"))
			pass->first = false;
		pass->has_spun |= spins;
		pass->looked_ms = now_ms();
		if (spins || (pass->first && !hybrid->mapping.suspended)) {
			pass->alert_until_ms = now_ms() + ALERT_MS;
			return true;
		}
		pause_pass(pass);
	}
	return false;
}

static void add_device_range(struct pass *pass, u64 sector, u64 count)
{
	pass->extents.count = 0;
	stack_map(pass->volume.stack, sector, count, &pass->extents);
	hoard_add_metadata(&pass->plan, &pass->extents);
}

static void note_owner(struct pass *pass, const struct fsmap *record)
{
	u64 sector = record->fmr_physical / HY_SECTOR_BYTES, count = record->fmr_length / HY_SECTOR_BYTES;

	if (record->fmr_owner == OWNER_INODES)
		extents_add(&pass->inode_tables, sector, count);
	else if (record->fmr_owner == OWNER_BLOCK_BITMAP || record->fmr_owner == OWNER_INODE_BITMAP ||
		 (record->fmr_owner == OWNER_DESCRIPTORS && !pass->inode_tables.count))
		add_device_range(pass, sector, count);
}

/*
 * The target keeps what a file system marks as metadata, which the walk has it read. But ext4
 * reads inodes ahead unmarked, and only a write reads its bitmaps.
 */
static void map_ext4(struct pass *pass)
{
	struct fsmap_head *head = need(calloc(1, fsmap_sizeof(MAP_BATCH)));
	int root = volume_root(&pass->volume);
	struct statfs totals;
	u32 i;

	head->fmh_count = MAP_BATCH;
	head->fmh_keys[1] = (struct fsmap) {
		.fmr_device = U32_MAX, .fmr_flags = U32_MAX,
		.fmr_physical = U64_MAX, .fmr_owner = U64_MAX, .fmr_offset = U64_MAX,
	};
	while (await_disk(pass) && !ioctl(root, FS_IOC_GETFSMAP, head) && head->fmh_entries) {
		for (i = 0; i < head->fmh_entries; i++)
			note_owner(pass, &head->fmh_recs[i]);
		if (head->fmh_recs[i - 1].fmr_flags & FMR_OF_LAST)
			break;
		fsmap_advance(head);
	}
	free(head);
	if (!fstatfs(root, &totals) && totals.f_files)
		pass->inode_bytes = extents_sectors(&pass->inode_tables) * HY_SECTOR_BYTES / totals.f_files;
	pass->table_blocks = extents_sectors(&pass->inode_tables) / HY_BLOCK_SECTORS;
	pass->inode_blocks = need(calloc(pass->table_blocks / 8 + 1, 1));
}

static void add_inode_block(struct pass *pass, u64 block)
{
	u64 offset = block * HY_BLOCK_SECTORS;
	const struct extent *table;

	if (pass->inode_blocks[block / 8] & BIT(block % 8))
		return;
	pass->inode_blocks[block / 8] |= BIT(block % 8);
	for_each_extent(table, &pass->inode_tables) {
		if (offset < table->count) {
			add_device_range(pass, table->sector + offset, min_t(u64, HY_BLOCK_SECTORS, table->count - offset));
			return;
		}
		offset -= table->count;
	}
}

/* With the block after it, where the folder's next files will get their inodes. */
static void add_inode(struct pass *pass, u64 inode)
{
	u64 block = (inode - 1) * pass->inode_bytes / HY_SECTOR_BYTES / HY_BLOCK_SECTORS;

	if (pass->inode_bytes && block + 1 < pass->table_blocks) {
		add_inode_block(pass, block);
		add_inode_block(pass, block + 1);
	}
}

static int find_extents(struct pass *pass, int path_fd)
{
	int fd = open_for_reading(&pass->volume, path_fd), error;

	if (fd < 0)
		return -errno;
	error = file_extents(&pass->volume, fd, EXTENTS_READ_SUMS, MOST_EXTENTS, &pass->extents);
	close(fd);
	return error;
}

static int add_file(struct pass *pass, int fd, const struct stat *status)
{
	const struct hoard_file file = { status->st_size, time(NULL) - max(status->st_mtime, status->st_atime) };
	struct extents *sampled = file.bytes ? sample_draw(&pass->sample) : NULL;
	int error;

	if (!sampled && !hoard_wants(&pass->plan, &file))
		return 0;
	error = find_extents(pass, fd);
	if (error)
		return error;
	hoard_add_file(&pass->plan, &file, &pass->extents);
	if (sampled)
		hoard_beginning(&file, &pass->extents, sampled);
	return 0;
}

static int visit(struct walk *walk, int fd, mode_t mode)
{
	struct pass *pass = walk->context;
	struct stat status;
	int error;

	if (now_ms() - pass->looked_ms >= LOOK_MS && !await_disk(pass))
		return -EINTR;
	if (fstat(fd, &status))
		return -errno;
	add_inode(pass, status.st_ino);
	error = metadata_of_name(walk, fd, mode);
	if (!error && S_ISREG(mode))
		return add_file(pass, fd, &status);
	if (!error && S_ISDIR(mode) && !find_extents(pass, fd))
		hoard_add_metadata(&pass->plan, &pass->extents);
	return error;
}

static bool walk_volume(struct pass *pass)
{
	struct walk walk = { .volume = &pass->volume, .visit = visit, .context = pass };
	bool whole;
	int top;

	if (pass->volume.type == VOLUME_EXT4)
		map_ext4(pass);
	top = open_beneath(volume_root(&pass->volume), ".", MAY_READ);
	if (top < 0)
		return false;
	whole = walk_tree(&walk, top);
	close(top);
	view_leave(&pass->volume);
	return whole;
}

static bool begin(struct pass *pass)
{
	return !mapper_message(pass->volume.hybrid.name.kernel, "hoard begin", NULL) &&
	       !hybrid_refresh(&pass->volume.hybrid);
}

/* Until the target has no more room. False if the pass is to end. */
static bool name_extents(struct pass *pass, const struct extents *extents)
{
	size_t next = 0;

	while (next < extents->count && await_disk(pass)) {
		const struct extents batch = { extents->items + next, min_t(size_t, extents->count - next, MESSAGE_EXTENTS), 0 };
		const char *verb = pass->first ? "hoard" : "hoard_later";
		int error = extents_send(&pass->volume, verb, verb, &batch);

		if (error && error != -EAGAIN)
			return error == -ENOSPC;
		if (error)
			pause_pass(pass);
		else
			next += batch.count;
	}
	return next == extents->count;
}

static bool await_fetch(struct pass *pass)
{
	while (await_disk(pass)) {
		if (!pass->first || !fields_number(&pass->volume.hybrid.status, "hoard_waiting"))
			return true;
		pause_pass(pass);
	}
	return false;
}

/* Mounted volumes that share a cache share its hoard by their sizes. */
static u64 room_of(const struct volume *volume)
{
	u64 own = sysfs_number(volume->device, "size"), all = own;
	struct fields points = {}, counted = {};
	const struct field *point;

	volumes_on(volume->hybrid.mapping.number, &points);
	for_each_field(point, &points) {
		dev_t device = fields_number(&points, point->key);

		if (device != volume->device && !fields_find(&counted, point->value))
			all += sysfs_number(device, "size");
		fields_set(&counted, point->value, "");
	}
	fields_clear(&points);
	fields_clear(&counted);
	return all ? (double)own / all * fields_number(&volume->hybrid.status, "hoard_room") * HY_BLOCK_SECTORS : 0;
}

static void hoard(struct pass *pass)
{
	struct extents ranked = {}, sweep = {};

	if (!await_disk(pass) || !begin(pass))
		return;
	pass->plan.room = room_of(&pass->volume);
	if (!pass->plan.room || !walk_volume(pass))
		return;
	sample_save(&pass->sample, &pass->volume);
	hoard_finish(&pass->plan, &ranked, &sweep);
	if (pass->first && !(name_extents(pass, &sweep) && await_fetch(pass) && begin(pass)))
		return;
	if (name_extents(pass, &ranked))
		await_fetch(pass);
}

static _Noreturn void run_pass(const struct hoarder *hoarder, pid_t parent)
{
	struct pass pass = { .link.volume = &pass.volume, .alerts = hoarder->alerts };

	/* The priority also tells the target that nobody waits for these reads. */
	if (prctl(PR_SET_PDEATHSIG, SIGTERM) || getppid() != parent ||
	    setpriority(PRIO_PROCESS, 0, LOWEST_NICE) ||
	    volume_open(&pass.volume, hoarder->volume->mount_point) || view_start(&pass.volume))
		_exit(EXIT_FAILURE);
	pass.first = !hoarder->due_ms && !fields_number(&pass.volume.hybrid.status, "hoarded");
	pass.alert_until_ms = now_ms() + ALERT_MS;
	hoard(&pass);
	/* What is still queued would be fetched all the same. */
	if (power_source() == ON_BATTERY || (pass.first && interrupted()))
		begin(&pass);
	_exit(EXIT_SUCCESS);
}

void hoarder_start(struct hoarder *hoarder, struct volume *volume)
{
	*hoarder = (struct hoarder) { .volume = volume, .alerts = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC) };
}

static void start_pass(struct hoarder *hoarder)
{
	pid_t parent = getpid();

	view_leave(hoarder->volume);
	fflush(NULL);
	hoarder->pass = fork();
	if (!hoarder->pass)
		run_pass(hoarder, parent);
	hoarder->due_ms = now_ms() + HOARD_INTERVAL_MS;
}

void hoarder_turn(struct hoarder *hoarder, u64 use)
{
	struct rusage usage;

	if (hoarder->pass > 0 && wait4(hoarder->pass, NULL, WNOHANG, &usage) > 0) {
		hoarder->pass = 0;
		hoarder->due_ms += (usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) * 1000 * CPU_PARTS;
	}
	if (hoarder->due_ms && use == hoarder->use)
		return;
	hoarder->use = use;
	if (hoarder->pass > 0)
		eventfd_write(hoarder->alerts, 1);
	else if (now_ms() >= hoarder->due_ms)
		start_pass(hoarder);
}

void hoarder_stop(struct hoarder *hoarder)
{
	if (hoarder->pass > 0) {
		kill(hoarder->pass, SIGTERM);
		waitpid(hoarder->pass, NULL, 0);
	}
	sample_remove(hoarder->volume);
	close(hoarder->alerts);
}
