// SPDX-License-Identifier: GPL-2.0
/* The files that have been met: their handles, their table and their names. */

#include <glob.h>
#include <linux/hash.h>
#include <linux/string.h>
#include <string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "lib/caller.h"
#include "lib/output.h"
#include "lib/system.h"
#include "lib/volume.h"
#include "watch/tracker.h"

/*
 * File handles, and the numbers made of them.
 */

/* Readers of JSON keep no more. */
#define ID_BITS		53

union kernel_handle {
	struct file_handle head;
	u8 room[sizeof(struct file_handle) + MAX_HANDLE_SZ];
};

bool identity_from(struct identity *handle, const struct file_handle *kernel)
{
	*handle = (struct identity) {};
	if (kernel->handle_bytes > sizeof(handle->bytes))
		return false;
	handle->type = kernel->handle_type;
	handle->length = kernel->handle_bytes;
	memcpy(handle->bytes, kernel->f_handle, handle->length);
	return true;
}

bool identity_of(struct identity *handle, int fd)
{
	union kernel_handle kernel = { .head.handle_bytes = MAX_HANDLE_SZ };
	int mount;

	*handle = (struct identity) {};
	return !name_to_handle_at(fd, "", &kernel.head, &mount, AT_EMPTY_PATH) &&
	       identity_from(handle, &kernel.head);
}

static u64 mix(u64 hash, const void *data, size_t size)
{
	const u8 *byte;

	for (byte = data; size--; byte++) {
		hash = (hash ^ *byte) * GOLDEN_RATIO_64;
		hash ^= hash >> 32;
	}
	return hash;
}

u64 identity_id(const struct volume *volume, const struct identity *handle)
{
	/* Several file systems may share one hybrid device. */
	u64 hash = mix(0, volume->uuid, strlen(volume->uuid));

	if (!handle->length)
		return 0;
	return mix(hash, handle, sizeof(*handle)) >> (64 - ID_BITS) ?: 1;
}

int identity_open(const struct volume *volume, const struct identity *handle)
{
	union kernel_handle kernel;

	kernel.head.handle_type = handle->type;
	kernel.head.handle_bytes = handle->length;
	memcpy(kernel.room + sizeof(kernel.head), handle->bytes, sizeof(handle->bytes));
	return open_by_handle_at(volume_root(volume), &kernel.head, O_PATH | O_CLOEXEC);
}

/*
 * A hash table of files, which sheds its coldest quarter when it is full.
 */

/* Twice what the target holds, so that its files keep their names. */
#define MOST_FILES	32768
#define MOST_PATH_BYTES	(16 << 20)

struct known_files *known_create(void)
{
	struct known_files *files = need(calloc(1, sizeof(*files)));

	TAILQ_INIT(&files->waiting);
	TAILQ_INIT(&files->settling);
	return files;
}

void known_destroy(struct known_files *files)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(files->buckets); i++)
		while (files->buckets[i])
			known_remove(files, files->buckets[i]);
	free(files);
}

struct known *known_find(const struct known_files *files, u64 id)
{
	struct known *file = files->buckets[hash_64(id, KNOWN_BUCKET_BITS)];

	while (file && file->id != id)
		file = file->next;
	return file;
}

struct known *known_meet(struct known_files *files, u64 id, const struct identity *handle)
{
	struct known **bucket = &files->buckets[hash_64(id, KNOWN_BUCKET_BITS)];
	struct known *file = known_find(files, id);

	if (!file) {
		file = need(malloc(sizeof(*file)));
		*file = (struct known) { .next = *bucket, .id = id, .handle = *handle };
		*bucket = file;
		files->count++;
	}
	file->met_ms = now_ms();
	return file;
}

void known_set_path(struct known_files *files, struct known *file, const char *path)
{
	if (file->path && path && !strcmp(file->path, path))
		return;
	if (file->path)
		files->path_bytes -= strlen(file->path);
	free(file->path);
	file->path = path ? need(strdup(path)) : NULL;
	if (path)
		files->path_bytes += strlen(path);
}

void known_set_waiting(struct known_files *files, struct known *file, bool queued)
{
	if (file->waiting.since_ms)
		TAILQ_REMOVE(&files->waiting, file, waiting.link);
	file->waiting.since_ms = queued ? now_ms() : 0;
	if (queued)
		TAILQ_INSERT_HEAD(&files->waiting, file, waiting.link);
}

void known_set_settling(struct known_files *files, struct known *file, bool queued)
{
	if (file->settling.since_ms)
		TAILQ_REMOVE(&files->settling, file, settling.link);
	file->settling.since_ms = queued ? now_ms() : 0;
	if (queued)
		TAILQ_INSERT_TAIL(&files->settling, file, settling.link);
}

void known_remove(struct known_files *files, struct known *file)
{
	struct known **link = &files->buckets[hash_64(file->id, KNOWN_BUCKET_BITS)];

	while (*link != file)
		link = &(*link)->next;
	*link = file->next;
	files->count--;
	known_set_waiting(files, file, false);
	known_set_settling(files, file, false);
	known_set_path(files, file, NULL);
	free(file);
}

static int descending(u64 left, u64 right)
{
	return (left < right) - (left > right);
}

static int hottest_first(const void *a, const void *b)
{
	const struct known *left = *(struct known * const *)a, *right = *(struct known * const *)b;

	return descending((u64)left->reads + left->writes, (u64)right->reads + right->writes) ?:
	       descending(left->in_target, right->in_target) ?:
	       descending(left->met_ms, right->met_ms);
}

struct known **known_by_heat(const struct known_files *files)
{
	struct known **sorted = need(calloc(files->count + 1, sizeof(*sorted)));
	struct known *file;
	size_t count = 0, i;

	for (i = 0; i < ARRAY_SIZE(files->buckets); i++)
		for (file = files->buckets[i]; file; file = file->next)
			sorted[count++] = file;
	qsort(sorted, count, sizeof(*sorted), hottest_first);
	return sorted;
}

bool known_is_full(const struct known_files *files)
{
	return files->count >= MOST_FILES || files->path_bytes >= MOST_PATH_BYTES;
}

void known_trim(struct known_files *files)
{
	struct known **sorted = known_by_heat(files);

	while (files->count > MOST_FILES / 4 * 3 || files->path_bytes > MOST_PATH_BYTES / 4 * 3)
		known_remove(files, sorted[files->count - 1]);
	free(sorted);
}

/*
 * Whoever connects is sent "ID PATH\0" for every file, and nothing is read from them.
 */

#define SUFFIX		".watch"
/* A stopped client must not hold watch up, while watch may be waiting for a wake. */
#define SEND_SECONDS	1
#define RECEIVE_SECONDS	15

static struct sockaddr_un address_of(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };

	strscpy(address.sun_path, path, sizeof(address.sun_path));
	return address;
}

static void set_timeout(int fd, int option, int seconds)
{
	struct timeval timeout = { .tv_sec = seconds };

	setsockopt(fd, SOL_SOCKET, option, &timeout, sizeof(timeout));
}

static int take_lock(struct name_server *server, const struct volume *volume)
{
	char path[PATH_MAX];

	mkdir("/run", 0755);
	mkdir(RUN_FOLDER, 0700);
	scnprintf(path, sizeof(path), "%s/%s.lock", RUN_FOLDER, volume->uuid);
	server->lock = open(path, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
	if (server->lock < 0)
		return fail("cannot make %s: %m", path);
	if (!flock(server->lock, LOCK_EX | LOCK_NB)) {
		/* For doctor. */
		if (!ftruncate(server->lock, 0))
			dprintf(server->lock, "%s", volume->mount_point);
		return 0;
	}
	close(server->lock);
	return fail("the file system of %s is being watched already; one watch is enough",
		    volume->mount_point);
}

int name_server_start(struct name_server *server, const struct volume *volume)
{
	struct sockaddr_un address;

	if (take_lock(server, volume))
		return FAILED;
	scnprintf(server->path, sizeof(server->path), "%s/%s" SUFFIX, RUN_FOLDER, volume->uuid);
	address = address_of(server->path);
	unlink(server->path);
	server->socket = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	if (server->socket >= 0 &&
	    !bind(server->socket, (struct sockaddr *)&address, sizeof(address)) &&
	    !chmod(server->path, 0600) && !listen(server->socket, SOMAXCONN))
		return 0;
	complain("cannot listen on %s: %m", server->path);
	name_server_stop(server);
	return FAILED;
}

void name_server_stop(struct name_server *server)
{
	unlink(server->path);
	if (server->socket >= 0)
		close(server->socket);
	close(server->lock);
}

void name_server_answer(const struct name_server *server, const struct known_files *files)
{
	int fd = accept4(server->socket, NULL, NULL, SOCK_CLOEXEC);
	const struct known *file;
	FILE *client;
	size_t i;

	if (fd < 0)
		return;
	set_timeout(fd, SO_SNDTIMEO, SEND_SECONDS);
	client = need(fdopen(fd, "w"));
	for (i = 0; i < ARRAY_SIZE(files->buckets); i++)
		for (file = files->buckets[i]; file && !ferror(client); file = file->next)
			if (file->path)
				fprintf(client, "%llu %u %s%c", file->id, file->owner, file->path, '\0');
	fclose(client);
}

void names_parse(FILE *reply, struct known_files *names)
{
	char *entry = NULL, *space;
	size_t size = 0;
	ssize_t length;

	while ((length = getdelim(&entry, &size, '\0', reply)) > 0 && !entry[length - 1]) {
		u64 id = strtoull(entry, &space, 10);
		uid_t owner = strtoul(space, &space, 10);

		if (*space == ' ' && caller_owns(owner))
			known_set_path(names, known_meet(names, id, &(struct identity) {}), space + 1);
	}
	free(entry);
}

static void ask(const char *path, struct known_files *names)
{
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
	struct sockaddr_un address = address_of(path);
	FILE *server;

	if (fd < 0)
		return;
	set_timeout(fd, SO_RCVTIMEO, RECEIVE_SECONDS);
	server = need(fdopen(fd, "r"));
	if (!connect(fd, (struct sockaddr *)&address, sizeof(address)))
		names_parse(server, names);
	fclose(server);
}

struct known_files *names_ask(void)
{
	struct known_files *names = known_create();
	glob_t sockets;
	size_t i;

	if (glob(RUN_FOLDER "/*" SUFFIX, 0, NULL, &sockets))
		return names;
	for (i = 0; i < sockets.gl_pathc; i++)
		ask(sockets.gl_pathv[i], names);
	globfree(&sockets);
	return names;
}

const char *names_find(const struct known_files *names, u64 id)
{
	const struct known *file = known_find(names, id);

	return file ? file->path : NULL;
}
