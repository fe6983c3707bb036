// SPDX-License-Identifier: GPL-2.0
/* Which files are pinned, by their handles. */

#include <dirent.h>
#include <fcntl.h>
#include <libgen.h>
#include <linux/string.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/output.h"
#include "lib/system.h"
#include "lib/volume.h"
#include "watch/pins.h"

/*
 * File handles, written as the handle's type and bytes in hexadecimal. Where a file system
 * has none, the bytes are those of the path from the mount point.
 */

#define TYPE_DIGITS	8
#define PATH_TYPE	-1

union handle {
	struct file_handle head;
	u8 room[sizeof(struct file_handle) + PATH_MAX];
};

static bool path_handle(const struct volume *volume, int fd, union handle *handle)
{
	const char *top = strcmp(volume->mount_point, "/") ? volume->mount_point : "";
	char path[PATH_MAX];

	if (!volume_path_of(volume, fd, path) || !path_is_within(path, volume->mount_point))
		return false;
	handle->head.handle_type = PATH_TYPE;
	handle->head.handle_bytes = scnprintf((char *)handle->room + sizeof(handle->head), PATH_MAX, ".%s",
					      path + strlen(top));
	return true;
}

static char *handle_of(const struct volume *volume, int fd)
{
	union handle handle = { .head.handle_bytes = MAX_HANDLE_SZ };
	char *text, *end;
	unsigned int i;
	int mount;

	if (volume_has_handles(volume) ? name_to_handle_at(fd, "", &handle.head, &mount, AT_EMPTY_PATH) :
					 !path_handle(volume, fd, &handle))
		return NULL;
	text = need(malloc(TYPE_DIGITS + 2 * handle.head.handle_bytes + 1));
	end = text + sprintf(text, "%08x", handle.head.handle_type);
	for (i = 0; i < handle.head.handle_bytes; i++)
		end += sprintf(end, "%02x", handle.head.f_handle[i]);
	return text;
}

char *handle_at(const struct volume *volume, const char *path)
{
	int fd = volume_open_path(volume, path, MAY_READ);
	char *handle;

	if (fd < 0)
		return NULL;
	handle = handle_of(volume, fd);
	close(fd);
	return handle;
}

/* "/INODE" for each folder from beneath the mount point down to @path, which it shortens. */
static void print_trail(FILE *stream, const struct volume *volume, char *path)
{
	int fd = *path ? volume_open_path(volume, path, MAY_READ) : -1;
	struct stat status;
	bool beneath;

	if (fd < 0)
		return;
	beneath = !fstat(fd, &status) && !is_same_inode(fd, volume_root(volume));
	close(fd);
	if (!beneath)
		return;
	*strrchr(path, '/') = '\0';
	print_trail(stream, volume, path);
	fprintf(stream, "/%llu", (u64)status.st_ino);
}

/* A folder's handle, followed by the inode numbers of the way to it. */
static char *handle_of_folder(const struct volume *volume, const char *path)
{
	char *handle = handle_at(volume, path), *text, *copy;
	FILE *stream;
	size_t size;

	if (!handle)
		return NULL;
	copy = need(strdup(path));
	stream = need(open_memstream(&text, &size));
	fputs(handle, stream);
	print_trail(stream, volume, copy);
	fclose(stream);
	free(copy);
	free(handle);
	return need(text);
}

static bool parse(const char *text, union handle *handle)
{
	size_t length = strspn(text, "0123456789abcdef");
	unsigned int i, type;

	if (text[length + strspn(text + length, "/0123456789")] || length % 2 ||
	    length <= TYPE_DIGITS || length >= TYPE_DIGITS + 2 * PATH_MAX ||
	    sscanf(text, "%8x", &type) != 1)
		return false;
	*handle = (union handle) { .room = {} };
	handle->head.handle_type = type;
	handle->head.handle_bytes = (length - TYPE_DIGITS) / 2;
	for (i = 0; i < handle->head.handle_bytes; i++)
		if (sscanf(text + TYPE_DIGITS + 2 * i, "%2hhx", &handle->head.f_handle[i]) != 1)
			return false;
	return true;
}

static bool handle_is_valid(const char *text)
{
	union handle handle;

	return parse(text, &handle);
}

static int open_child(int folder_fd, u64 inode)
{
	DIR *folder = open_folder(folder_fd);
	const struct dirent *entry;
	int fd = -1;

	if (!folder)
		return -1;
	while (fd < 0 && (entry = readdir(folder)))
		if (entry->d_ino == inode)
			fd = open_beneath(folder_fd, entry->d_name, MAY_READ);
	closedir(folder);
	return fd;
}

/*
 * To open a folder that is not in memory, the kernel climbs from it to the root,
 * and ext4 cannot climb out of a folder that is inline. So come to it from above.
 */
static int open_by_trail(int root, union handle *handle, const char *trail)
{
	int folder = open_beneath(root, ".", MAY_READ);
	int fd, error;

	for (; trail && folder >= 0; trail = strchr(trail + 1, '/')) {
		int child = open_child(folder, strtoull(trail + 1, NULL, 10));

		close(folder);
		folder = child;
	}
	fd = open_by_handle_at(root, &handle->head, O_PATH | O_CLOEXEC);
	error = errno;
	if (folder >= 0)
		close(folder);
	errno = error;
	return fd;
}

int handle_open(const struct volume *volume, const char *text)
{
	union handle handle;
	struct stat status;
	int root = volume_root(volume), fd;

	if (!parse(text, &handle)) {
		errno = EINVAL;
		return -1;
	}
	if (root < 0)
		return -1;
	if (handle.head.handle_type == PATH_TYPE)
		fd = open_beneath(root, (char *)handle.room + sizeof(handle.head), MAY_READ);
	else
		fd = open_by_handle_at(root, &handle.head, O_PATH | O_CLOEXEC);
	if (fd < 0 && errno == ESTALE && volume->type == VOLUME_EXT4 && strchr(text, '/'))
		fd = open_by_trail(root, &handle, strchr(text, '/'));
	/* A deleted file lingers while someone has it open. */
	if (fd >= 0 && !fstat(fd, &status) && !status.st_nlink) {
		close(fd);
		errno = ESTALE;
		return -1;
	}
	if (fd < 0 && errno == ENOENT)
		errno = ESTALE;
	return fd;
}

/* The kernel answers even if it knows no path, so its answer is checked. */
static char *known_path(const struct volume *volume, int fd)
{
	char path[PATH_MAX];
	int twin = volume_path_of(volume, fd, path) ? volume_open_path(volume, path, MAY_READ) : -1;
	bool leads_there;

	if (twin < 0)
		return NULL;
	leads_there = is_same_inode(twin, fd);
	close(twin);
	return leads_there ? need(strdup(path)) : NULL;
}

/*
 * The path of what @fd has open, if this mount shows it. A file that was opened
 * by its handle may have no name yet, and is looked for in the folder @parent.
 * The caller frees the result.
 */
static char *handle_path(const struct volume *volume, int fd, const char *parent)
{
	char *path = known_path(volume, fd);
	struct stat status;
	int folder, child;

	if (path || fstat(fd, &status))
		return path;
	folder = handle_open(volume, parent);
	if (folder < 0)
		return NULL;
	child = open_child(folder, status.st_ino);
	close(folder);
	if (child < 0)
		return NULL;
	if (is_same_inode(child, fd))
		path = known_path(volume, child);
	close(child);
	return path;
}

/*
 * The record of pins: UUID.pins in the state folder. After a line with its
 * version, it has a line "file|folder HANDLE PARENT" for each pin.
 */

#define HEADING		"dm-hybrid pins "
#define VERSION		1
#define SUFFIX		".pins"
#define LOCK_SUFFIX	".pins.lock"
#define ROOT_ONLY	0600

static struct pin *append(struct pins *pins, bool folder, char *handle, char *parent)
{
	pins->items = need(reallocarray(pins->items, pins->count + 1, sizeof(*pins->items)));
	pins->items[pins->count] = (struct pin) {
		.folder = folder,
		.handle = handle,
		.parent = parent,
	};
	return &pins->items[pins->count++];
}

static void free_pin(struct pin *pin)
{
	free(pin->path);
	free(pin->handle);
	free(pin->parent);
}

void pins_remove(struct pins *pins, struct pin *pin)
{
	free_pin(pin);
	pins->count--;
	memmove(pin, pin + 1, (pins->items + pins->count - pin) * sizeof(*pin));
}

void pins_clear(struct pins *pins)
{
	struct pin *pin;

	for_each_pin(pin, pins)
		free_pin(pin);
	free(pins->items);
	*pins = (struct pins) {};
}

static bool parse_pin(struct pins *pins, char *line)
{
	const char *kind = strsep(&line, " ");
	const char *handle = strsep(&line, " ");
	const char *parent = strsep(&line, "\n");
	bool folder = !strcmp(kind, "folder");

	if (!line || (!folder && strcmp(kind, "file")) || !handle_is_valid(handle) ||
	    !handle_is_valid(parent))
		return false;
	append(pins, folder, need(strdup(handle)), need(strdup(parent)));
	return true;
}

static int parse_record(struct pins *pins, FILE *file)
{
	unsigned int version;
	char *line = NULL;
	size_t size = 0;
	int error = 0;

	if (getline(&line, &size, file) < 0 || sscanf(line, HEADING "%u", &version) != 1)
		error = -EBADMSG;
	else if (version != VERSION)
		error = version > VERSION ? -EPROTONOSUPPORT : -EBADMSG;
	while (!error && getline(&line, &size, file) > 0)
		if (!parse_pin(pins, line))
			error = -EBADMSG;
	free(line);
	return ferror(file) ? -EIO : error;
}

/* Fills an empty list, without paths. Returns 0 or -errno. */
static int read_record(struct pins *pins, const struct volume *volume)
{
	char path[PATH_MAX];
	FILE *file;
	int error;

	state_path(volume->uuid, SUFFIX, path);
	file = fopen(path, "re");
	if (!file)
		return errno == ENOENT ? 0 : -errno;
	error = fstat(fileno(file), &pins->loaded) ? -errno : parse_record(pins, file);
	fclose(file);
	return error;
}

static int unreadable(const struct volume *volume, int error)
{
	char path[PATH_MAX];

	state_path(volume->uuid, SUFFIX, path);
	if (error == -EPROTONOSUPPORT)
		return fail("%s was written by a later release of hybridctl; use that, or remove the file and pin again",
			    path);
	if (error != -EBADMSG)
		return fail("cannot read %s: %s", path, strerror(-error));
	complain("%s, the record of pins, is damaged", path);
	advise("Remove it, and pin the files again.");
	return FAILED;
}

struct pin *pins_find(const struct pins *pins, const char *handle)
{
	struct pin *pin;

	for_each_pin(pin, pins)
		if (!strcmp(pin->handle, handle))
			return pin;
	return NULL;
}

static void locate(struct pin *pin, const struct volume *volume, const struct pins *earlier)
{
	int fd = handle_open(volume, pin_handle(pin));
	const struct pin *known;

	if (fd >= 0) {
		pin->path = handle_path(volume, fd, pin->parent);
		close(fd);
		return;
	}
	pin->gone = errno == ESTALE;
	/* Its replacement may be about to take the name. */
	known = pins_find(earlier, pin->handle);
	if (known && known->path)
		pin->path = need(strdup(known->path));
}

int pins_load(struct pins *pins, struct volume *volume)
{
	struct pins fresh = { .stale = pins->stale };
	int error = read_record(&fresh, volume);
	struct pin *pin;

	if (error) {
		/* So that pins_changed() does not have the same record tried for ever. */
		pins->loaded = fresh.loaded;
		pins_clear(&fresh);
		return unreadable(volume, error);
	}
	for_each_pin(pin, &fresh)
		locate(pin, volume, pins);
	pins_clear(pins);
	*pins = fresh;
	return 0;
}

bool pins_changed(const struct pins *pins, const struct volume *volume)
{
	char path[PATH_MAX];
	struct stat now;

	state_path(volume->uuid, SUFFIX, path);
	if (stat(path, &now))
		return pins->loaded.st_ino;
	return now.st_ino != pins->loaded.st_ino || now.st_size != pins->loaded.st_size ||
	       now.st_mtim.tv_sec != pins->loaded.st_mtim.tv_sec ||
	       now.st_mtim.tv_nsec != pins->loaded.st_mtim.tv_nsec;
}

struct pin *pins_covering(const struct pins *pins, const char *path)
{
	struct pin *pin, *outermost = NULL;

	for_each_pin(pin, pins) {
		if (!pin->path ||
		    (pin->folder ? !path_is_within(path, pin->path) : strcmp(path, pin->path)))
			continue;
		if (!outermost || strlen(pin->path) < strlen(outermost->path))
			outermost = pin;
	}
	return outermost;
}

/* A folder can be found without one, and may be the top of its file system. */
static char *parent_handle(const struct volume *volume, const char *path, bool folder)
{
	char *copy = need(strdup(path));
	char *handle = handle_of_folder(volume, folder ? copy : dirname(copy));

	free(copy);
	return handle;
}

int pins_add(struct pins *pins, const struct volume *volume, const char *path)
{
	int fd = volume_open_path(volume, path, MAY_READ);
	char *handle, *parent;
	struct stat status;
	struct pin *pin;

	if (fd < 0)
		return fail("%s: %m", path);
	handle = fstat(fd, &status) ? NULL : handle_of(volume, fd);
	close(fd);
	parent = handle ? parent_handle(volume, path, S_ISDIR(status.st_mode)) : NULL;
	if (!parent) {
		complain("cannot get a handle for %s: %m", path);
		free(handle);
		return FAILED;
	}
	pin = pins_find(pins, handle);
	if (pin)
		pins_remove(pins, pin);
	append(pins, S_ISDIR(status.st_mode), handle, parent)->path = need(strdup(path));
	return 0;
}

static void print_record(FILE *file, const void *contents)
{
	const struct pins *pins = contents;
	const struct pin *pin;

	fprintf(file, HEADING "%u\n", VERSION);
	for_each_pin(pin, pins)
		fprintf(file, "%s %s %s\n", pin->folder ? "folder" : "file", pin->handle,
			pin->parent);
}

static int write_record(struct pins *pins, const struct volume *volume)
{
	char path[PATH_MAX];

	state_path(volume->uuid, SUFFIX, path);
	if (!state_store(path, ROOT_ONLY, print_record, pins) || stat(path, &pins->loaded))
		return -errno;
	metadata_keep_file(volume, path);
	return 0;
}

int pins_save(struct pins *pins, const struct volume *volume)
{
	int error = write_record(pins, volume);

	if (error)
		return fail("cannot record the pins in %s: %s", state_folder(), strerror(-error));
	return 0;
}

int pins_try_lock(const struct volume *volume, int *lock)
{
	char path[PATH_MAX];
	int error;

	state_path(volume->uuid, LOCK_SUFFIX, path);
	state_make_folder();
	*lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, ROOT_ONLY);
	if (*lock < 0)
		return -errno;
	if (!flock(*lock, LOCK_EX | LOCK_NB))
		return 0;
	error = -errno;
	close(*lock);
	*lock = -1;
	return error;
}

int pins_lock(const struct volume *volume, int *lock)
{
	int error = pins_try_lock(volume, lock);

	if (error == -EAGAIN)
		say("Waiting for another hybridctl to finish with the pins of %s.",
		    volume->mount_point);
	while (error == -EAGAIN && !interrupted()) {
		poll_pause();
		error = pins_try_lock(volume, lock);
	}
	if (error == -EAGAIN)
		return fail("interrupted");
	if (error)
		return fail("cannot lock the pins in %s: %s", state_folder(), strerror(-error));
	return 0;
}

static int record_replacement(struct pins *pins, const struct volume *volume, const char *old,
			      const char *handle, const char *parent)
{
	bool current = !pins_changed(pins, volume);
	struct pins stored = {};
	int error = read_record(&stored, volume);
	struct pin *pin = pins_find(&stored, old);

	/* If it is not there, it has been unpinned meanwhile. */
	if (!error && pin) {
		pins_remove(&stored, pin);
		append(&stored, false, need(strdup(handle)), need(strdup(parent)));
		error = write_record(&stored, volume);
	}
	if (!error && current)
		pins->loaded = stored.loaded;
	pins_clear(&stored);
	return error;
}

int pins_replace(struct pins *pins, const struct volume *volume, struct pin *pin, int fd)
{
	char *handle = handle_of(volume, fd), *parent = NULL;
	int lock, error = handle ? 0 : -errno;

	if (!error && strcmp(handle, pin->handle)) {
		parent = parent_handle(volume, pin->path, false);
		error = parent ? pins_try_lock(volume, &lock) : -errno;
		if (parent && !error) {
			error = record_replacement(pins, volume, pin->handle, handle, parent);
			close(lock);
		}
		if (!error) {
			swap(pin->handle, handle);
			swap(pin->parent, parent);
			pin->gone = false;
		}
	}
	free(handle);
	free(parent);
	return error;
}
