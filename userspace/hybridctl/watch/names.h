/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Names are kept only in the memory of a running watch, which tells them to root
 * through a socket. Asking reads no disk.
 */
#ifndef HYBRIDCTL_WATCH_NAMES_H
#define HYBRIDCTL_WATCH_NAMES_H

#include "watch/known.h"

#define RUN_FOLDER	"/run/dm-hybrid"

struct name_server {
	int lock;
	int socket;
	char path[PATH_MAX];
};

/* Fails if the volume is being watched already. */
int name_server_start(struct name_server *server, const struct volume *volume);
void name_server_stop(struct name_server *server);

/* For when the socket is readable. */
void name_server_answer(const struct name_server *server, const struct known_files *files);

/* Asks every running watch. The result has only IDs and paths; known_destroy() frees it. */
struct known_files *names_ask(void);

/* Adds what one watch has sent. */
void names_parse(FILE *reply, struct known_files *names);

/* NULL if no watch knows it. */
const char *names_find(const struct known_files *names, u64 id);

#endif
