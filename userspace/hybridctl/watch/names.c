// SPDX-License-Identifier: GPL-2.0
/* Whoever connects is sent "ID PATH\0" for every file, and nothing is read from them. */
#include <glob.h>
#include <linux/string.h>
#include <sys/file.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "output/report.h"
#include "watch/names.h"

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
				fprintf(client, "%llu %s%c", file->id, file->path, '\0');
	fclose(client);
}

void names_parse(FILE *reply, struct known_files *names)
{
	char *entry = NULL, *space;
	size_t size = 0;
	ssize_t length;

	while ((length = getdelim(&entry, &size, '\0', reply)) > 0 && !entry[length - 1]) {
		u64 id = strtoull(entry, &space, 10);

		if (*space == ' ')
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
