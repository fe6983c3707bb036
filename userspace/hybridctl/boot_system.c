// SPDX-License-Identifier: GPL-2.0
/* The system around a pair at boot: /run, the installed scripts, /boot and fstab. */

#include <blkid/blkid.h>
#include <fcntl.h>
#include <libgen.h>
#include <libmount/libmount.h>
#include <linux/fs.h>
#include <linux/string.h>
#include <mntent.h>
#include <sched.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>
#include <unistd.h>

#include "hybridctl/boot.h"
#include "hybridctl/drive.h"
#include "hybridctl/pair.h"
#include "hybridctl/record.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/system.h"

/*
 * A note is a one-line file under /run, which the initramfs hands on.
 */

static void note_path(const char *kind, const char *subject, char path[PATH_MAX])
{
	scnprintf(path, PATH_MAX, "/run/dm-hybrid-boot/%s.%s", subject, kind);
}

static void print_text(FILE *file, const void *text)
{
	fputs(text, file);
}

void note_write(const char *kind, const char *subject, const char *text)
{
	char path[PATH_MAX];

	note_path(kind, subject, path);
	state_store(path, 0644, print_text, text);
}

bool note_read(const char *kind, const char *subject, char text[SYSFS_TEXT_BYTES])
{
	char path[PATH_MAX];
	FILE *file;
	bool found;

	note_path(kind, subject, path);
	file = fopen(path, "re");
	if (!file)
		return false;
	found = fgets(text, SYSFS_TEXT_BYTES, file);
	fclose(file);
	return found;
}

bool note_is(const char *kind, const char *subject, const char *text)
{
	char noted[SYSFS_TEXT_BYTES];

	return note_read(kind, subject, noted) && !strcmp(noted, text);
}

/*
 * Runs the scripts that speak to the rest of the system.
 */

static bool find_script(const char *name, char path[PATH_MAX])
{
	/* Boot never looks at records that are kept elsewhere. */
	return !state_override() && find_program(INSTALLED_PROGRAMS, name, path);
}

bool boot_is_installed(void)
{
	char path[PATH_MAX];

	return find_script("notify", path);
}

static bool succeeds(char * const *command)
{
	posix_spawnattr_t attributes;
	int error, status = 0;
	sigset_t none;
	pid_t child;

	sigemptyset(&none);
	posix_spawnattr_init(&attributes);
	posix_spawnattr_setsigmask(&attributes, &none);
	posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
	error = posix_spawn(&child, command[0], NULL, &attributes, command, environ);
	posix_spawnattr_destroy(&attributes);
	while (!error && waitpid(child, &status, 0) < 0 && errno == EINTR)
		;
	return !error && !status;
}

int boot_notify(const char *event, const char *argument)
{
	char path[PATH_MAX];
	char * const command[] = { path, (char *)event, (char *)argument, NULL };

	if (!find_script("notify", path) || succeeds(command))
		return 0;
	return fail("'%s %s' failed", path, event);
}

bool boot_confirms(const char *question)
{
	char path[PATH_MAX];
	char * const command[] = { path, (char *)question, NULL };

	return !find_script("notify", path) || succeeds(command);
}

bool boot_tell_lvm(const char *step, dev_t one, dev_t other)
{
	char path[PATH_MAX], first[PATH_MAX], second[PATH_MAX];
	char * const command[] = {
		path, (char *)step, one ? first : NULL, other ? second : NULL, NULL,
	};

	sysfs_node(one, first);
	sysfs_node(other, second);
	return !find_script("tell-lvm", path) || succeeds(command);
}

int boot_notify_change(dev_t disk)
{
	char path[PATH_MAX];

	scnprintf(path, sizeof(path), "/sys/dev/block/%u:%u", major(disk), minor(disk));
	if (!boot_notify("changed", disk ? path : NULL))
		return 0;
	advise("The initramfs may not know of this change. Rebuild it before you reboot.");
	return FAILED;
}

/*
 * Finds /boot by its UUID, and mounts it where no other process sees it.
 */

#define BOOT		"/boot"

static bool is_in_fstab(void)
{
	struct libmnt_table *table = mnt_new_table_from_file(mnt_get_fstab_path());
	bool listed = table && mnt_table_find_target(table, BOOT, MNT_ITER_FORWARD);

	mnt_unref_table(table);
	return listed;
}

static bool describe(struct libmnt_fs *fs, char place[PATH_MAX])
{
	bool own = !strcmp(mnt_fs_get_target(fs), BOOT);
	const char *source = mnt_fs_get_srcpath(fs);
	char *uuid = source && (own || !is_in_fstab()) ? blkid_get_tag_value(NULL, "UUID", source) :
							 NULL;

	if (!uuid)
		return false;
	scnprintf(place, PATH_MAX, "%s%s%s", uuid, mnt_fs_get_root(fs), own ? "" : BOOT);
	free(uuid);
	return true;
}

bool boot_folder_place(char place[PATH_MAX])
{
	struct libmnt_table *table;
	struct libmnt_fs *fs;
	bool found;

	/* The dot sets off an automount. */
	if (access(BOOT "/.", F_OK))
		return false;
	table = mnt_new_table_from_file("/proc/self/mountinfo");
	fs = table ? mnt_table_find_mountpoint(table, BOOT, MNT_ITER_BACKWARD) : NULL;
	found = fs && describe(fs, place);
	mnt_unref_table(table);
	return found;
}

char *boot_folder_device(const char *place)
{
	char *uuid = need(strndup(place, strcspn(place, "/")));
	char *device = blkid_evaluate_tag("UUID", uuid, NULL);

	free(uuid);
	return device;
}

/* A reader replays no journal. Freezing empties it, even if the system has its own mount. */
static int empty_journal(void)
{
	int fd = open(PRIVATE_MOUNT, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	bool emptied;

	signals_block();
	emptied = !syncfs(fd) &&
		  (ioctl(fd, FIFREEZE, 0) ? errno == EOPNOTSUPP : !ioctl(fd, FITHAW, 0));
	close(fd);
	return emptied ? 0 : fail("cannot flush " BOOT ": %m");
}

int boot_folder_visit(const char *place, bool writing,
		      int (*visit)(const char *folder, const void *context), const void *context)
{
	char *device = boot_folder_device(place), folder[PATH_MAX];
	pid_t child = device ? fork() : -1;
	struct block_device loop;
	int result;

	if (!child) {
		scnprintf(folder, sizeof(folder), PRIVATE_MOUNT "%s", strchrnul(place, '/'));
		if (mount_privately(device, writing, &loop))
			_exit(FAILED);
		result = visit(folder, context);
		if (writing && empty_journal())
			result = FAILED;
		umount(PRIVATE_MOUNT);
		_exit(result);
	}
	free(device);
	if (child < 0 || waitpid(child, &result, 0) != child || !WIFEXITED(result))
		return FAILED;
	return (signed char)WEXITSTATUS(result);
}

/*
 * Reads the system's tables. crypttab has the syntax of fstab, with the device second.
 */

#define CRYPTTAB	"/etc/crypttab"
#define COMMAND_LINE	"/proc/cmdline"
#define OPTION_BYTES	1024

static dev_t resolve(const char *source)
{
	char *path = blkid_evaluate_spec(source, NULL);
	struct stat node;
	bool found = path && !stat(path, &node) && S_ISBLK(node.st_mode);

	free(path);
	return found ? node.st_rdev : 0;
}

static bool is_tagged(const char *source, const char *tag, const char *folder)
{
	return !strncmp(source, tag, strlen(tag)) || !strncmp(source, folder, strlen(folder));
}

/*
 * A name that comes from the contents follows them to another device, and no other does.
 * Gives @device, or the partition of it, that @source names in another way; or 0.
 */
static dev_t named_by_place(const char *source, dev_t device)
{
	dev_t named;

	if (is_tagged(source, "UUID=", "/dev/disk/by-uuid/") ||
	    is_tagged(source, "LABEL=", "/dev/disk/by-label/"))
		return 0;
	named = resolve(source);
	if (named == device)
		return named;
	if (is_tagged(source, "PARTUUID=", "/dev/disk/by-partuuid/") ||
	    is_tagged(source, "PARTLABEL=", "/dev/disk/by-partlabel/"))
		return 0;
	return partitions_parent(named) == device ? named : 0;
}

struct objections {
	const struct block_device *disk;
	const char *fate;
	void (*report)(const char *format, ...);
	int result;
};

static void check_source(struct objections *objections, const char *table, const char *source)
{
	dev_t named = named_by_place(source, objections->disk->number);
	char node[PATH_MAX];

	if (!named)
		return;
	sysfs_node(named, node);
	objections->report("%s has %s, which %s", table, source, objections->fate);
	advise("Name it by the UUID= that 'blkid %s' shows instead.", node);
	objections->result = FAILED;
}

static void check_table(struct objections *objections, const char *path)
{
	FILE *table = setmntent(path, "re");
	const struct mntent *entry;

	if (!table)
		return;
	while ((entry = getmntent(table)))
		check_source(objections, path,
			     strcmp(path, CRYPTTAB) ? entry->mnt_fsname : entry->mnt_dir);
	endmntent(table);
}

/* Gives the last word that starts with @option, since the last one counts. */
static bool find_option(const char *option, char found[OPTION_BYTES])
{
	FILE *file = fopen(COMMAND_LINE, "re");
	char word[OPTION_BYTES];

	found[0] = '\0';
	if (!file)
		return false;
	while (fscanf(file, "%1023s", word) == 1)
		if (!strncmp(word, option, strlen(option)))
			strscpy(found, word, OPTION_BYTES);
	fclose(file);
	return found[0];
}

bool boot_has_option(const char *option)
{
	char word[OPTION_BYTES];

	return find_option(option, word) && !strcmp(word, option);
}

static void check_option(struct objections *objections, const char *option)
{
	char word[OPTION_BYTES];

	if (find_option(option, word))
		check_source(objections, COMMAND_LINE, word + strlen(option));
}

static void check_identity(struct objections *objections)
{
	const struct block_device *disk = objections->disk;
	char identity[SYSFS_TEXT_BYTES];
	struct fields record = {};

	sysfs_identity(disk->number, identity);
	fields_set(&record, RECORD_DISK_IDENTITY, identity);
	if (locate_named_disk(&record) != disk->number) {
		objections->report("%s has no WWID or serial number of its own for boot to know it by",
				   disk->path);
		advise("Keep it out of fstab and crypttab, and run 'hybridctl start' after each boot.");
		objections->result = FAILED;
	}
	fields_clear(&record);
}

static int check_tables(struct objections *objections)
{
	check_table(objections, _PATH_MNTTAB);
	check_table(objections, CRYPTTAB);
	check_option(objections, "root=");
	check_option(objections, "resume=");
	return objections->result;
}

int boot_check_disk(const struct block_device *disk, void (*report)(const char *format, ...))
{
	struct objections objections = { disk, "boot will hide as the bare disk", report, 0 };

	check_identity(&objections);
	return check_tables(&objections);
}

int boot_check_leaving(dev_t number, void (*report)(const char *format, ...))
{
	struct block_device device = { .number = number };
	struct objections objections = { &device, "the next boot will not have", report, 0 };

	return number ? check_tables(&objections) : 0;
}

static bool path_shares_group(const char *path, dev_t disk)
{
	for_each_device(each, devices_of_path(path))
		if (layers_share_group(each, disk))
			return true;
	return false;
}

static bool path_needs(const char *path, dev_t disk)
{
	return path_may_rest_on(path, disk) || path_shares_group(path, disk);
}

static bool device_needs(dev_t device, dev_t disk)
{
	return is_stacked_on(device, sysfs_drive(disk)) || layers_share_group(device, disk);
}

static bool is_swap_on(const struct mntent *entry, dev_t disk)
{
	return entry->mnt_fsname[0] == '/' &&
	       (strcmp(entry->mnt_dir, "file") ? device_needs(resolve(entry->mnt_fsname), disk) :
						 path_needs(entry->mnt_fsname, disk));
}

static bool is_unlocked_early_on(const struct mntent *entry, dev_t disk)
{
	return (hasmntopt(entry, "initramfs") || hasmntopt(entry, "x-initrd.attach")) &&
	       device_needs(resolve(entry->mnt_dir), disk);
}

static bool any_entry(const char *path, bool (*test)(const struct mntent *entry, dev_t disk),
		      dev_t disk)
{
	FILE *table = setmntent(path, "re");
	const struct mntent *entry;
	bool found = false;

	if (!table)
		return false;
	while (!found && (entry = getmntent(table)))
		found = test(entry, disk);
	endmntent(table);
	return found;
}

bool boot_root_shares_group(dev_t disk)
{
	return path_shares_group("/", disk);
}

bool boot_needs_early(dev_t disk)
{
	return path_needs("/", disk) || (!access("/usr", F_OK) && path_needs("/usr", disk)) ||
	       any_entry("/proc/swaps", is_swap_on, disk) ||
	       any_entry(CRYPTTAB, is_unlocked_early_on, disk);
}
