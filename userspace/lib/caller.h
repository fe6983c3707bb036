/* SPDX-License-Identifier: GPL-2.0 */
/* Commands that polkit runs as root for an ordinary user, who may see only their own files. */
#ifndef LIB_CALLER_H
#define LIB_CALLER_H

#include <stdbool.h>
#include <sys/types.h>

/* Runs the command again through pkexec, if that is needed and installed. Else it returns. */
void caller_elevate(const char *command, char **words);

bool caller_is_limited(void);
bool caller_owns(uid_t owner);

/* Between these, paths are looked up with the caller's rights. The first fails only with a report. */
int caller_take_rights(void);
void caller_leave_rights(void);

#endif
