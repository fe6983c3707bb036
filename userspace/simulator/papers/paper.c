// SPDX-License-Identifier: GPL-2.0
/* What the papers' experiments have in common. */
#include <error.h>
#include <linux/kernel.h>
#include <string.h>

#include "figures.h"
#include "paper.h"

static const struct paper * const papers[] = {
	&nvcache_paper, &pb_pdc_paper, &dwb_paper, &slru_paper,
};

static const struct preset no_additions[] = {
	{ "sequential_kib", "0" },
	{ "reads_first", "off" },
	{ "dirty_ahead", "off" },
	{ "cluster_slots", "off" },
	{ "replacement", "lru" },
	{ "costly_misses", "off" },
	{ "fill_blocks", "off" },
	{ "metadata_share", "0" },
	{ "scan_mib", "0" },
	{ "prefetch_backoff", "off" },
	{ "flash_budget_mib", "0" },
	{ "stream_seconds", "0" },
	{ "folder_prefetch", "off" },
	{ "buffer_mib", "0" },
	{ "rewrite_window", "0" },
	{ "dirty_max_age", "0" },
	{ "spindown", "off" },
	{}
};

const struct paper *paper_find(const char *name)
{
	size_t i;

	for (i = 0; i < ARRAY_SIZE(papers); i++)
		if (!strcmp(papers[i]->name, name))
			return papers[i];
	return NULL;
}

bool paper_compares(const struct paper *paper, const char *key)
{
	int i;

	for (i = 0; i < MAX_CONTENDERS; i++)
		if (paper->contenders[i].tunable.key && !strcmp(paper->contenders[i].tunable.key, key))
			return true;
	return false;
}

static void apply(struct setup *setup, const struct preset *preset)
{
	char complaint[HY_COMPLAINT_BYTES];

	if (figures_set(setup, preset->key, preset->value, complaint))
		error(EXIT_FAILURE, 0, "a paper's preset is wrong: %s", complaint);
}

void paper_preset(const struct paper *paper, struct setup *setup)
{
	const struct preset *preset;

	for (preset = no_additions; preset->key; preset++)
		apply(setup, preset);
	for (preset = paper->presets; preset && preset->key; preset++)
		apply(setup, preset);
}

int paper_setups(const struct paper *paper, const struct setup *common, struct setup *setups)
{
	int i;

	for (i = 0; i < MAX_CONTENDERS && paper->contenders[i].name; i++) {
		setups[i] = *common;
		setups[i].model = paper->contenders[i].model;
		if (paper->contenders[i].tunable.key)
			apply(&setups[i], &paper->contenders[i].tunable);
	}
	return i;
}

void release_slot(struct hy_map *map, hy_slot_t slot)
{
	hy_map_step(map, slot, HY_EVENT_SNAPSHOT);
	hy_map_step(map, slot, HY_EVENT_COMMITTED);
}

void measure_response(struct metrics *metrics, const struct machine *machine)
{
	/* With one request at a time, the trace stands for a program that waits for each. */
	double time = machine->setup->depth == 1 ? machine_service_time(machine) :
						   machine_response_time(machine);

	add_metric(metrics, "response_ms", "response time, mean ms", 4, time / MILLISECOND);
}

void measure_energy(struct metrics *metrics, const struct machine *machine)
{
	add_metric(metrics, "modelled_joules", "modelled joules", 1,
		   drives_joules(&machine->disk, &machine->flash));
	add_metric(metrics, "wakes", "wakes", 0, machine->disk.wakes);
	add_metric(metrics, "flash_written_kib", "flash written, KiB", 0,
		   machine->flash.sectors[OP_WRITE] / 2);
}
