// SPDX-License-Identifier: GPL-2.0
/* Finds and erases other software's signatures, with libblkid. */
#include <blkid/blkid.h>
#include <linux/string.h>

#include "device/signature.h"
#include "output/report.h"

static blkid_probe new_probe(const struct block_device *device)
{
	blkid_probe probe = need(blkid_new_probe());

	if (blkid_probe_set_device(probe, device->fd, 0, 0)) {
		complain("cannot look for signatures on %s", device->path);
		blkid_free_probe(probe);
		return NULL;
	}
	/* A file system with a bad checksum is still somebody's. */
	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_TYPE | BLKID_SUBLKS_LABEL |
					  BLKID_SUBLKS_MAGIC | BLKID_SUBLKS_BADCSUM);
	blkid_probe_enable_partitions(probe, true);
	blkid_probe_set_partitions_flags(probe, BLKID_PARTS_MAGIC | BLKID_PARTS_FORCE_GPT);
	return probe;
}

static const char *probed(blkid_probe probe, const char *key)
{
	const char *value;

	return blkid_probe_lookup_value(probe, key, &value, NULL) ? NULL : value;
}

int signatures_describe(const struct block_device *device, char text[SIGNATURE_TEXT_BYTES])
{
	blkid_probe probe = new_probe(device);
	size_t used = 0;
	int result;

	if (!probe)
		return FAILED;
	text[0] = '\0';
	while (!(result = blkid_do_probe(probe))) {
		const char *type = probed(probe, "TYPE"), *label = probed(probe, "LABEL");
		const char *table = probed(probe, "PTTYPE");

		if (!type && !table)
			continue;
		used += scnprintf(text + used, SIGNATURE_TEXT_BYTES - used, "%s%s%s",
				  used ? " and " : "", type ?: table,
				  type ? "" : " partition table");
		if (type && label)
			used += scnprintf(text + used, SIGNATURE_TEXT_BYTES - used, " \"%s\"",
					  label);
	}
	blkid_free_probe(probe);
	return result < 0 ? fail("cannot read %s to see what it holds", device->path) : 0;
}

static void copy_probed(blkid_probe probe, struct signature *signature)
{
	strscpy(signature->type, probed(probe, "TYPE") ?: "", sizeof(signature->type));
	strscpy(signature->uuid, probed(probe, "UUID") ?: "", sizeof(signature->uuid));
	strscpy(signature->own_uuid, probed(probe, "UUID_SUB") ?: "", sizeof(signature->own_uuid));
	signature->offset = strtoull(probed(probe, "SBMAGIC_OFFSET") ?: "", NULL, 10);
	signature->is_member = !strcmp(probed(probe, "USAGE") ?: "", "raid");
}

bool signature_read(dev_t number, const char *type, struct signature *signature)
{
	blkid_probe probe = need(blkid_new_probe());
	struct block_device device;
	bool found;

	blkid_probe_set_superblocks_flags(probe, BLKID_SUBLKS_DEFAULT | BLKID_SUBLKS_USAGE |
					  BLKID_SUBLKS_MAGIC);
	if (type)
		blkid_probe_filter_superblocks_type(probe, BLKID_FLTR_ONLYIN,
						    (char *[]) { (char *)type, NULL });
	found = block_peek(&device, number) && !blkid_probe_set_device(probe, device.fd, 0, 0) &&
		!blkid_do_probe(probe);
	if (found)
		copy_probed(probe, signature);
	blkid_free_probe(probe);
	block_close(&device);
	return found;
}

bool signature_is_swap(const struct block_device *device)
{
	blkid_probe probe = new_probe(device);
	bool swap = false;

	while (probe && !swap && !blkid_do_probe(probe)) {
		const char *type = probed(probe, "TYPE") ?: "";

		swap = !strcmp(type, "swap") || !strcmp(type, "swsuspend");
	}
	blkid_free_probe(probe);
	return swap;
}

unsigned int signature_sector_bytes(const struct block_device *device,
				    char type[SIGNATURE_TEXT_BYTES])
{
	blkid_probe probe = new_probe(device);
	unsigned int bytes = 0;

	while (probe && !bytes && !blkid_do_probe(probe)) {
		bytes = atoi(probed(probe, "BLOCK_SIZE") ?: "0");
		scnprintf(type, SIGNATURE_TEXT_BYTES, "%s", probed(probe, "TYPE") ?: "");
	}
	blkid_free_probe(probe);
	return bytes;
}

int signatures_wipe(const struct block_device *device)
{
	blkid_probe probe = new_probe(device);
	int result = 0;

	if (!probe)
		return FAILED;
	while (!result && !blkid_do_probe(probe))
		if (blkid_do_wipe(probe, false))
			result = fail("cannot erase a signature on %s: %m", device->path);
	blkid_free_probe(probe);
	return result;
}
