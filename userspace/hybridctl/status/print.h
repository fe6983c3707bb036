/* SPDX-License-Identifier: GPL-2.0 */
/* The forms of status, on standard output. Documentation/monitoring.md describes each. */
#ifndef HYBRIDCTL_PRINT_H
#define HYBRIDCTL_PRINT_H

#include "status/snapshot.h"

/* Begins the format of a line of text, and takes its label. */
#define STATUS_ROW	"  %-9s "

void status_print_text(const struct snapshot *snapshot);
void status_print_timeline(const struct snapshot *snapshot);
void status_print_json(const struct snapshot *snapshot);
void status_print_prometheus(const struct snapshots *snapshots);

#endif
