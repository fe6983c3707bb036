// SPDX-License-Identifier: GPL-2.0
/* Whether the kernel that the next boot will choose has the module. */
#include <string.h>

#include "doctor/doctor.h"
#include "doctor/settings.h"

#define MODULES	"/lib/modules/"

/* A kernel that was removed, or whose headers alone are installed, has no kernel/ folder. */
static bool find_newest(const char *root, char newest[NAME_MAX + 1])
{
	struct fields folders = {};
	const struct field *folder;

	newest[0] = '\0';
	settings_find(root, MODULES "*/kernel", &folders);
	for_each_field(folder, &folders) {
		char *release = folder->key + strlen(MODULES);

		*strchrnul(release, '/') = '\0';
		if (strverscmp(release, newest) > 0)
			scnprintf(newest, NAME_MAX + 1, "%s", release);
	}
	fields_clear(&folders);
	return newest[0];
}

static void look_for_module(char *line, void *present)
{
	*strchrnul(line, ':') = '\0';
	if (!strncmp(basename(line), "dm-hybrid.ko", strlen("dm-hybrid.ko")))
		*(bool *)present = true;
}

void check_kernel(const struct machine *machine, struct findings *findings)
{
	static const char * const lists[] = { "modules.dep", "modules.builtin" };
	char release[NAME_MAX + 1], path[PATH_MAX];
	bool present = false;
	size_t i;

	if (!machine->root || !find_newest(machine->root, release))
		return;
	for (i = 0; i < ARRAY_SIZE(lists); i++) {
		scnprintf(path, sizeof(path), MODULES "%s/%s", release, lists[i]);
		settings_each_line(machine->root, path, look_for_module, &present);
	}
	if (present)
		return;
	found(findings, LEVEL_RISK, "no-module",
	      "The newest installed kernel, %s, has no dm-hybrid module. Booting it costs the cache.",
	      release);
	/* DKMS leaves the initramfs as it is, and that may have to start a pair. */
	suggest(findings, "Install its headers (linux-headers-%1$s on Debian), and run: dkms autoinstall -k %2$s && %3$s %2$s",
		release, shell_word(release).text,
		settings_exist(machine->root, "/usr/sbin/update-initramfs") ? "update-initramfs -u -k" :
									      "dracut --force --kver");
}
