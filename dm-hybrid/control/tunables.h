/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The one table of tunables, behind table arguments, messages, sysfs and
 * hybridctl. Nothing here blocks or takes a lock.
 */
#ifndef DM_HYBRID_TUNABLES_H
#define DM_HYBRID_TUNABLES_H

#include <linux/types.h>

#include "../policy/settings.h"

/* Room for any value, and for any explanation of a bad one. */
#define HY_VALUE_BYTES		24
#define HY_COMPLAINT_BYTES	192

struct hy_tunable {
	const char *name;
	size_t offset;			/* in struct hy_settings */
	const char *(*word)(u32 index);	/* the words it takes, until NULL */
	u32 min, max;			/* the numbers it takes, if max is not 0 */
	const char *unit;
	const char *preset;
	bool start_only;		/* a table argument, fixed from then on */
};

extern const struct hy_tunable hy_tunables[];
extern const unsigned int hy_nr_tunables;

#define hy_for_each_tunable(tunable) \
	for ((tunable) = hy_tunables; (tunable) < hy_tunables + hy_nr_tunables; (tunable)++)

void hy_settings_init(struct hy_settings *settings);
const struct hy_tunable *hy_tunable_find(const char *name);

/*
 * Sets one tunable from text, which may end in a newline. On failure, returns
 * -EINVAL, changes nothing and writes the cause to @complaint.
 */
int hy_settings_set(struct hy_settings *settings, const char *name, const char *text,
		    bool starting, char complaint[HY_COMPLAINT_BYTES]);

void hy_tunable_show(const struct hy_tunable *tunable, const struct hy_settings *settings,
		     char text[HY_VALUE_BYTES]);

/* Says what the tunable takes, as in "auto, off or 1 to 86400 seconds". */
void hy_tunable_describe(const struct hy_tunable *tunable, char *text, size_t size);

/* A warning about a value that is allowed but unwise, or NULL. */
const char *hy_tunable_warning(const char *name, const struct hy_settings *settings);

#endif
