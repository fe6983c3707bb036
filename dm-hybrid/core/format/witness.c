// SPDX-License-Identifier: GPL-2.0
/* The superblock's witnesses, and the volumes that they vouch for. */
#include <linux/crc32.h>
#include <linux/kernel.h>
#include <linux/string.h>

#include "witness.h"

#define EXT4_SUPER_BYTE		1024
#define EXT4_MAGIC_BYTE		(EXT4_SUPER_BYTE + 56)
#define BTRFS_MAGIC_BYTE	64

#define for_each_volume(volume, volumes) \
	for ((volume) = (volumes); (volume) < (volumes) + HY_VOLUMES; (volume)++)

static sector_t page_of(sector_t sector)
{
	return round_down(sector, HY_WITNESS_SECTORS);
}

void hy_witnesses_adopt(struct hy_super *super)
{
	if (super->optional_features & cpu_to_le32(HY_FEATURE_WITNESSES))
		return;
	super->optional_features |= cpu_to_le32(HY_FEATURE_WITNESSES);
	memset(super->volumes, 0, sizeof(super->volumes));
	memset(super->witnesses, 0, sizeof(super->witnesses));
}

sector_t hy_witness_next(const struct hy_super *super, sector_t sector)
{
	sector_t next = HY_NO_WITNESS;
	unsigned int i;

	if (sector < HY_HEAD_SECTORS)
		return page_of(sector);
	for (i = 0; i < HY_WITNESSES; i++) {
		sector_t witness = le64_to_cpu(super->witnesses[i].sector);

		if (witness >= page_of(sector) && witness < next)
			next = witness;
	}
	return next;
}

static struct hy_witness *find_witness(struct hy_super *super, sector_t witness)
{
	unsigned int i;

	for (i = 0; i < HY_WITNESSES; i++)
		if (le64_to_cpu(super->witnesses[i].sector) == witness)
			return &super->witnesses[i];
	return NULL;
}

struct hy_sums *hy_witness_sums(struct hy_super *super, sector_t sector)
{
	struct hy_witness *witness;

	if (sector < HY_HEAD_SECTORS)
		return &super->head[sector];
	witness = find_witness(super, page_of(sector));
	return witness ? &witness->sums[sector - page_of(sector)] : NULL;
}

u32 hy_sector_sum(const void *data)
{
	u32 sum = ~crc32_le(~0U, data, HY_SECTOR_BYTES);

	return sum == HY_SUM_ANY ? 1 : sum;
}

bool hy_witness_renew(struct hy_super *super, sector_t witness, const void *page)
{
	struct hy_sums *sums = hy_witness_sums(super, witness);
	bool agrees = true;
	unsigned int i;

	for (i = 0; i < HY_WITNESS_SECTORS; i++) {
		__le32 sum = cpu_to_le32(hy_sector_sum(page + i * HY_SECTOR_BYTES));

		agrees &= sums[i].before == cpu_to_le32(HY_SUM_ANY) || sum == sums[i].before ||
			  sum == sums[i].after;
		sums[i] = (struct hy_sums) { sum, sum };
	}
	return agrees;
}

void hy_witness_expect(struct hy_super *super, sector_t sector, const void *data)
{
	struct hy_volume *volume;

	hy_witness_sums(super, sector)->after = cpu_to_le32(hy_sector_sum(data));
	for_each_volume(volume, super->volumes)
		if (volume->log && le64_to_cpu(volume->log) == page_of(sector))
			volume->log = cpu_to_le64(HY_LOG_UNKNOWN);
}

void hy_witness_forget(struct hy_super *super, sector_t witness)
{
	memset(hy_witness_sums(super, witness), 0, HY_WITNESS_SECTORS * sizeof(struct hy_sums));
}

bool hy_witness_add(struct hy_super *super, sector_t witness)
{
	struct hy_witness *unused = find_witness(super, 0);

	if (!unused || witness + HY_WITNESS_SECTORS > le64_to_cpu(super->disk_sectors))
		return false;
	*unused = (struct hy_witness) { .sector = cpu_to_le64(witness) };
	return true;
}

static bool overlaps(const struct hy_volume *volume, sector_t start, sector_t end)
{
	return start < le64_to_cpu(volume->end) && le64_to_cpu(volume->start) < end;
}

const struct hy_volume *hy_volume_at(const struct hy_volume *volumes, sector_t sector)
{
	const struct hy_volume *volume;

	for_each_volume(volume, volumes)
		if (overlaps(volume, sector, sector + 1))
			return volume;
	return NULL;
}

void hy_volumes_doubt(struct hy_volume *volumes, sector_t start, sector_t end)
{
	struct hy_volume *volume, *other;

	for_each_volume(volume, volumes) {
		__le64 witness = volume->witness;

		if (!overlaps(volume, start, end))
			continue;
		for_each_volume(other, volumes)
			if (other->witness == witness)
				*other = (struct hy_volume) {};
	}
}

u64 hy_volumes_log(const struct hy_volume *volumes, __le64 witness)
{
	const struct hy_volume *volume;

	for_each_volume(volume, volumes)
		if (volume->log && volume->witness == witness)
			return le64_to_cpu(volume->log);
	return HY_LOG_UNKNOWN;
}

void hy_volumes_vouch(struct hy_volume *volumes, sector_t start, sector_t end, sector_t witness,
		      bool has_log)
{
	__le64 page = cpu_to_le64(page_of(witness));
	u64 log = has_log ? hy_volumes_log(volumes, page) : 0;
	struct hy_volume *volume;

	hy_volumes_doubt(volumes, start, end);
	for_each_volume(volume, volumes) {
		if (volume->end)
			continue;
		*volume = (struct hy_volume) {
			cpu_to_le64(start), cpu_to_le64(end), page, cpu_to_le64(log)
		};
		return;
	}
}

/* What lies before a superblock must be zero, or the magic may be a leftover. */
void hy_volumes_recognise(struct hy_super *super, const void *first_page, const void *btrfs_page)
{
	sector_t end = le64_to_cpu(super->disk_sectors);

	if (!memcmp(first_page, "XFSB", 4))
		hy_volumes_vouch(super->volumes, 0, end, 0, true);
	else if (!memchr_inv(first_page, 0, EXT4_SUPER_BYTE) &&
		 !memcmp(first_page + EXT4_MAGIC_BYTE, "\x53\xef", 2))
		hy_volumes_vouch(super->volumes, 0, end, 0, false);
	else if (!memchr_inv(first_page, 0, HY_META_BYTES) &&
		 !memcmp(btrfs_page + BTRFS_MAGIC_BYTE, "_BHRfS_M", 8))
		hy_volumes_vouch(super->volumes, 0, end, HY_BTRFS_SUPER_SECTOR, false);
	else
		hy_volumes_doubt(super->volumes, 0, 1);
}

static bool can_tell(struct hy_super *super, __le64 witness)
{
	const struct hy_sums *sums = hy_witness_sums(super, page_of(le64_to_cpu(witness)));
	unsigned int i;

	for (i = 0; sums && i < HY_WITNESS_SECTORS; i++)
		if (sums[i].before == cpu_to_le32(HY_SUM_ANY))
			return false;
	return sums;
}

void hy_volumes_witnessed(struct hy_super *super, struct hy_volume *volumes)
{
	struct hy_volume *volume;

	memcpy(volumes, super->volumes, sizeof(super->volumes));
	for_each_volume(volume, volumes)
		if (!can_tell(super, volume->witness) || (volume->log && !can_tell(super, volume->log)))
			*volume = (struct hy_volume) {};
}
