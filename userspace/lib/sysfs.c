// SPDX-License-Identifier: GPL-2.0
/* Block devices and how they are stacked, learned without opening one. */

#include <dirent.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/btrfs.h>
#include <linux/kernel.h>
#include <linux/magic.h>
#include <linux/string.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>
#include <unistd.h>
#include <uuid/uuid.h>

#include "lib/output.h"
#include "lib/sysfs.h"

/*
 * What sysfs knows of a block device.
 */

/* SCSI's pages of vital product data. */
#define VPD_HEADER_BYTES	4
#define VPD_FORM_FACTOR_BYTE	7
#define VPD_FORM_FACTOR_MASK	0x0f
#define FORM_FACTOR_5_25_INCH	1
#define FORM_FACTOR_3_5_INCH	2

#define UDEV_MARK		"udev:"

static void path_of(dev_t device, const char *file, char path[PATH_MAX])
{
	scnprintf(path, PATH_MAX, "/sys/dev/block/%u:%u/%s", major(device), minor(device), file);
}

/* Fills the rest of @text with zeroes. */
bool small_file_text(const char *path, char text[SYSFS_TEXT_BYTES])
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t length;

	memset(text, 0, SYSFS_TEXT_BYTES);
	if (fd < 0)
		return false;
	length = read(fd, text, SYSFS_TEXT_BYTES - 1);
	close(fd);
	if (length > 0 && text[length - 1] == '\n')
		text[length - 1] = '\0';
	return length >= 0;
}

bool sysfs_text(dev_t device, const char *file, char text[SYSFS_TEXT_BYTES])
{
	char path[PATH_MAX];

	path_of(device, file, path);
	return small_file_text(path, text);
}

u64 sysfs_number(dev_t device, const char *file)
{
	char text[SYSFS_TEXT_BYTES];

	sysfs_text(device, file, text);
	return strtoull(text, NULL, 10);
}

static int is_visible(const struct dirent *entry)
{
	return entry->d_name[0] != '.';
}

static void read_folder(const char *folder, struct fields *files)
{
	char path[PATH_MAX], text[SYSFS_TEXT_BYTES];
	struct dirent **entries;
	int count = scandir(folder, &entries, is_visible, alphasort);
	int i;

	for (i = 0; i < count; i++) {
		scnprintf(path, sizeof(path), "%s/%s", folder, entries[i]->d_name);
		small_file_text(path, text);
		fields_set(files, entries[i]->d_name, text);
		free(entries[i]);
	}
	if (count >= 0)
		free(entries);
}

void sysfs_folder(dev_t device, const char *folder, struct fields *files)
{
	char path[PATH_MAX];

	path_of(device, folder, path);
	read_folder(path, files);
}

dev_t device_number(const char *text)
{
	unsigned int major_number, minor_number;

	if (sscanf(text, "%u:%u", &major_number, &minor_number) != 2)
		return 0;
	return makedev(major_number, minor_number);
}

dev_t *sysfs_devices(void)
{
	struct fields names = {};
	dev_t *devices;
	size_t i;

	read_folder("/sys/dev/block", &names);
	devices = need(calloc(names.count + 1, sizeof(*devices)));
	for (i = 0; i < names.count; i++)
		devices[i] = device_number(names.items[i].key);
	fields_clear(&names);
	return devices;
}

dev_t sysfs_drive(dev_t device)
{
	char text[SYSFS_TEXT_BYTES];

	if (sysfs_number(device, "partition") && sysfs_text(device, "../dev", text))
		return device_number(text);
	return device;
}

void sysfs_node(dev_t device, char path[PATH_MAX])
{
	char text[SYSFS_TEXT_BYTES];
	const char *name;

	if (sysfs_text(device, "dm/name", text)) {
		scnprintf(path, PATH_MAX, "/dev/mapper/%s", text);
		if (!access(path, F_OK))
			return;
	}
	sysfs_text(device, "uevent", text);
	name = strstr(text, "DEVNAME=");
	if (name) {
		name += strlen("DEVNAME=");
		scnprintf(path, PATH_MAX, "/dev/%.*s", (int)strcspn(name, "\n"), name);
	} else {
		scnprintf(path, PATH_MAX, "%u:%u", major(device), minor(device));
	}
}

void sysfs_udev(dev_t drive, struct fields *properties)
{
	char path[PATH_MAX], *line = NULL;
	size_t size;
	FILE *file;

	scnprintf(path, sizeof(path), "/run/udev/data/b%u:%u", major(drive), minor(drive));
	file = fopen(path, "re");
	if (!file)
		return;
	while (getline(&line, &size, file) > 0) {
		*strchrnul(line, '\n') = '\0';
		if (!strncmp(line, "E:", 2))
			fields_assign(properties, line + 2);
	}
	free(line);
	fclose(file);
}

/* During an event, what udev has learnt of that device is only in the environment. */
static void read_udev(dev_t drive, struct fields *properties)
{
	char **variable;

	for (variable = environ; *variable; variable++)
		fields_assign(properties, *variable);
	if (fields_is(properties, "SUBSYSTEM", "block") &&
	    makedev(fields_number(properties, "MAJOR"), fields_number(properties, "MINOR")) == drive)
		return;
	fields_clear(properties);
	sysfs_udev(drive, properties);
}

/* The disk's own if the case passes ATA commands on, and else that of the case. */
static const char *usb_serial(dev_t drive, char text[SYSFS_TEXT_BYTES])
{
	struct fields udev = {};

	text[0] = '\0';
	read_udev(drive, &udev);
	/* Without the short one, the long one names only the model. */
	if (fields_text(&udev, "ID_SERIAL_SHORT")[0])
		scnprintf(text, SYSFS_TEXT_BYTES, UDEV_MARK "%s", fields_text(&udev, "ID_SERIAL"));
	fields_clear(&udev);
	return text;
}

static const char *drive_identity(dev_t drive, char text[SYSFS_TEXT_BYTES])
{
	static const char * const files[] = {
		"wwid", "device/wwid", "serial", "device/serial",
		"dm/uuid", "dm/name", "md/uuid", "loop/backing_file",
	};
	size_t i;

	for (i = 0; i < ARRAY_SIZE(files); i++)
		if (sysfs_text(drive, files[i], text) && text[0])
			return text;
	/* The kernel keeps these pages from when it found the drive. */
	sysfs_text(drive, "device/vpd_pg80", text);
	/* usb-storage asks for none of them. */
	if (!text[VPD_HEADER_BYTES] && sysfs_is_usb(drive))
		return usb_serial(drive, text);
	return text + VPD_HEADER_BYTES;
}

void sysfs_identity(dev_t device, char text[SYSFS_TEXT_BYTES])
{
	char buffer[SYSFS_TEXT_BYTES];
	const char *drive = drive_identity(sysfs_drive(device), buffer);

	text[0] = '\0';
	if (drive[0])
		scnprintf(text, SYSFS_TEXT_BYTES, "%llu@%s", sysfs_number(device, "start"), drive);
}

bool identity_is_udevs(const char *identity)
{
	return !strncmp(identity + strspn(identity, "0123456789"), "@" UDEV_MARK,
			strlen("@" UDEV_MARK));
}

bool sysfs_boot_id(char text[SYSFS_TEXT_BYTES])
{
	return small_file_text("/proc/sys/kernel/random/boot_id", text) && text[0];
}

void sysfs_attachment(dev_t device, char text[SYSFS_TEXT_BYTES])
{
	u64 sequence = sysfs_number(sysfs_drive(device), "diskseq");
	char boot[SYSFS_TEXT_BYTES];

	text[0] = '\0';
	if (sequence && sysfs_boot_id(boot))
		scnprintf(text, SYSFS_TEXT_BYTES, "%llu@%llu@%s", sysfs_number(device, "start"),
			  sequence, boot);
}

dev_t sysfs_mapped(const char *name)
{
	char text[SYSFS_TEXT_BYTES];

	for_each_device(each, sysfs_devices())
		if (sysfs_text(each, "dm/name", text) && !strcmp(text, name))
			return each;
	return 0;
}

bool sysfs_uuid_begins(dev_t device, const char *prefix)
{
	char uuid[SYSFS_TEXT_BYTES];

	return sysfs_text(device, "dm/uuid", uuid) && !strncmp(uuid, prefix, strlen(prefix));
}

bool sysfs_is_hybrid(dev_t device)
{
	char path[PATH_MAX];

	path_of(device, "hybrid", path);
	return !access(path, F_OK) && !sysfs_number(device, "dm/suspended");
}

bool sysfs_is_loop(dev_t device)
{
	char file[SYSFS_TEXT_BYTES];

	return sysfs_text(device, "loop/backing_file", file);
}

bool sysfs_is_whole_file(dev_t device)
{
	return sysfs_number(device, "loop/dio") && !sysfs_number(device, "loop/offset");
}

bool sysfs_is_degraded(dev_t device)
{
	return sysfs_number(device, "md/degraded");
}

bool sysfs_is_usb(dev_t device)
{
	char link[PATH_MAX], path[PATH_MAX];

	path_of(device, "", link);
	return realpath(link, path) && strstr(path, "/usb");
}

bool sysfs_is_desktop_sized(dev_t device)
{
	char page[SYSFS_TEXT_BYTES];
	int form_factor;

	sysfs_text(sysfs_drive(device), "device/vpd_pgb1", page);
	form_factor = page[VPD_FORM_FACTOR_BYTE] & VPD_FORM_FACTOR_MASK;
	return form_factor == FORM_FACTOR_3_5_INCH || form_factor == FORM_FACTOR_5_25_INCH;
}

/*
 * Follows devices downwards. It opens none of them, so it wakes no disk.
 */

static dev_t *no_devices(void)
{
	return need(calloc(1, sizeof(dev_t)));
}

static dev_t *with_device(dev_t *devices, dev_t device)
{
	size_t count = 0;

	while (devices[count])
		count++;
	devices = need(reallocarray(devices, count + 2, sizeof(*devices)));
	devices[count] = device;
	devices[count + 1] = 0;
	return devices;
}

/* A file on btrfs has a made-up device number, and may lie on several real ones. */
static dev_t *btrfs_devices(const char *path)
{
	int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	char folder[PATH_MAX], uuid[UUID_STR_LEN];
	struct btrfs_ioctl_fs_info_args info = {};
	bool known = fd >= 0 && !ioctl(fd, BTRFS_IOC_FS_INFO, &info);

	if (fd >= 0)
		close(fd);
	if (!known)
		return no_devices();
	uuid_unparse_lower(info.fsid, uuid);
	scnprintf(folder, sizeof(folder), "/sys/fs/btrfs/%s/devices", uuid);
	return devices_linked_in(folder);
}

dev_t *devices_of_path(const char *path)
{
	struct stat file;

	if (stat(path, &file))
		return no_devices();
	if (S_ISBLK(file.st_mode))
		return with_device(no_devices(), file.st_rdev);
	if (sysfs_number(file.st_dev, "size"))
		return with_device(no_devices(), file.st_dev);
	return btrfs_devices(path);
}

dev_t *devices_linked_in(const char *folder)
{
	dev_t *devices = no_devices();
	char pattern[PATH_MAX], text[SYSFS_TEXT_BYTES];
	glob_t paths;
	size_t i;

	scnprintf(pattern, sizeof(pattern), "%s/*/dev", folder);
	if (glob(pattern, 0, NULL, &paths))
		return devices;
	for (i = 0; i < paths.gl_pathc; i++)
		if (small_file_text(paths.gl_pathv[i], text))
			devices = with_device(devices, device_number(text));
	globfree(&paths);
	return devices;
}

static dev_t *linked_devices(dev_t device, const char *links)
{
	char folder[PATH_MAX];

	path_of(device, links, folder);
	return devices_linked_in(folder);
}

dev_t devices_first(dev_t *devices)
{
	dev_t first = *devices;

	free(devices);
	return first;
}

bool sysfs_holds(dev_t upper, dev_t lower)
{
	for_each_device(each, linked_devices(upper, "slaves"))
		if (each == lower)
			return true;
	return false;
}

dev_t *devices_beneath(dev_t device)
{
	char file[SYSFS_TEXT_BYTES];

	if (sysfs_text(device, "loop/backing_file", file))
		return devices_of_path(file);
	if (sysfs_drive(device) != device)
		return with_device(no_devices(), sysfs_drive(device));
	return linked_devices(device, "slaves");
}

dev_t *devices_above(dev_t device)
{
	return linked_devices(device, "holders");
}

dev_t find_beneath(dev_t device, bool (*matches)(dev_t device))
{
	dev_t found = matches(device) ? device : 0;

	for_each_device(each, found ? no_devices() : devices_beneath(device))
		found = found ?: find_beneath(each, matches);
	return found;
}

bool is_stacked_on(dev_t device, dev_t base)
{
	if (device == base)
		return true;
	for_each_device(each, devices_beneath(device))
		if (is_stacked_on(each, base))
			return true;
	return false;
}

bool shares_a_drive(dev_t one, dev_t other)
{
	for_each_device(each, devices_beneath(one))
		if (shares_a_drive(each, other))
			return true;
	return is_stacked_on(other, one);
}

bool path_may_rest_on(const char *path, dev_t lower)
{
	struct statfs system;
	bool known = false;

	if (statfs(path, &system))
		return true;
	if (system.f_type == TMPFS_MAGIC || (u32)system.f_type == RAMFS_MAGIC)
		return false;
	for_each_device(each, devices_of_path(path)) {
		if (sysfs_is_loop(each) || is_stacked_on(each, sysfs_drive(lower)))
			return true;
		known = true;
	}
	return !known;
}

static bool supply_has(const char *supply, const char *file, const char *expected)
{
	char path[PATH_MAX], text[SYSFS_TEXT_BYTES];

	scnprintf(path, sizeof(path), "%s/%s", supply, file);
	return small_file_text(path, text) && !strcmp(text, expected);
}

enum power_source power_source(void)
{
	bool battery = false, online = false;
	glob_t supplies;
	size_t i;

	if (glob("/sys/class/power_supply/*", 0, NULL, &supplies))
		return NO_BATTERY;
	for (i = 0; i < supplies.gl_pathc; i++) {
		const char *supply = supplies.gl_pathv[i];

		/* A mouse has a battery too. */
		if (supply_has(supply, "scope", "Device"))
			continue;
		if (supply_has(supply, "type", "Battery"))
			battery = true;
		else if (supply_has(supply, "online", "1") || supply_has(supply, "online", "2"))
			online = true;
	}
	globfree(&supplies);
	return !battery ? NO_BATTERY : online ? ON_MAINS : ON_BATTERY;
}
