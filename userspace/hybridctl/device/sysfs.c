// SPDX-License-Identifier: GPL-2.0
/* What sysfs knows of a block device. */
#include <dirent.h>
#include <fcntl.h>
#include <linux/string.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "device/sysfs.h"
#include "output/report.h"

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

/* Fills the rest of @text with zeroes. Returns the length, or -1. */
static ssize_t read_file(const char *path, char text[SYSFS_TEXT_BYTES])
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t length;

	memset(text, 0, SYSFS_TEXT_BYTES);
	if (fd < 0)
		return -1;
	length = read(fd, text, SYSFS_TEXT_BYTES - 1);
	close(fd);
	if (length > 0 && text[length - 1] == '\n')
		text[--length] = '\0';
	return length;
}

bool sysfs_text(dev_t device, const char *file, char text[SYSFS_TEXT_BYTES])
{
	char path[PATH_MAX];

	path_of(device, file, path);
	return read_file(path, text) >= 0;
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
		read_file(path, text);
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

static void read_udev_database(dev_t drive, struct fields *properties)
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
	read_udev_database(drive, properties);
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
	return read_file("/proc/sys/kernel/random/boot_id", text) > 0;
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
	dev_t *devices = sysfs_devices(), found;
	char text[SYSFS_TEXT_BYTES];
	const dev_t *each = devices;

	while (*each && !(sysfs_text(*each, "dm/name", text) && !strcmp(text, name)))
		each++;
	found = *each;
	free(devices);
	return found;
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

bool sysfs_holds(dev_t upper, dev_t lower)
{
	char path[PATH_MAX], text[SYSFS_TEXT_BYTES];
	struct fields slaves = {};
	const struct field *slave;
	bool found = false;

	sysfs_folder(upper, "slaves", &slaves);
	for_each_field(slave, &slaves) {
		scnprintf(path, sizeof(path), "slaves/%s/dev", slave->key);
		found |= sysfs_text(upper, path, text) && device_number(text) == lower;
	}
	fields_clear(&slaves);
	return found;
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
