// SPDX-License-Identifier: GPL-2.0
/*
 * watch-test order|huge|counts|released|damage, or table FILES PATH_BYTES: the parts of
 * hybridctl watch that need no device. It works in the current folder.
 */
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "watch/tracker.h"
#include "watch/watch.h"

#define COUNTS		"test.counts"
#define VERSION_OFFSET	8
#define MOST_KIB	(50 * 1024)

static const struct volume volume;

static struct known *meet(struct known_files *files, u64 id, u32 reads)
{
	struct identity handle = { .type = 1, .length = sizeof(id) };
	struct known *file;

	memcpy(handle.bytes, &id, sizeof(id));
	file = known_meet(files, id, &handle);
	file->folder = handle;
	file->reads = reads;
	file->sequel = ~id;
	return file;
}

static bool answer(void *context)
{
	return context;
}

static int make_folder(const char *name, int files)
{
	char number[16];
	int fd;

	assert(!mkdir(name, 0700));
	fd = open(name, O_PATH);
	for (; files; files--) {
		sprintf(number, "%d", files);
		assert(!mknodat(fd, number, S_IFREG | 0600, 0));
	}
	return fd;
}

static void test_order(void)
{
	int fd = make_folder("album", 12), i;
	struct neighbours found;

	assert(!mkdirat(fd, "9 folder", 0700) && !mkfifoat(fd, "9 pipe", 0600));
	assert(neighbours_list(&found, fd, "8", answer, "yes"));
	assert(found.count == 11 && !found.partial);
	for (i = 0; i < 11; i++)
		assert(atoi(found.names[i]) == (8 + i) % 12 + 1);
	neighbours_clear(&found);
	assert(!neighbours_list(&found, fd, "8", answer, NULL) && !found.count);
}

static void test_huge(void)
{
	int fd = make_folder("photos", 2000), i;
	struct neighbours found;

	assert(neighbours_list(&found, fd, "1900", answer, "yes"));
	assert(found.count == MOST_NEIGHBOURS && found.partial);
	for (i = 0; i < MOST_NEIGHBOURS; i++)
		assert(atoi(found.names[i]) == (1900 + i) % 2000 + 1);
}

static void test_counts(void)
{
	struct known_files *saved = known_create(), *loaded = known_create();
	struct known *file;
	u64 id;

	assert(counts_load("absent", &volume, loaded) == COUNTS_ABSENT);
	assert(counts_load(".", &volume, loaded) == COUNTS_UNREADABLE);
	for (id = 1; id <= 20000; id++)
		meet(saved, id, id)->writes = 7;
	assert(counts_save(COUNTS, saved));
	assert(counts_load(COUNTS, &volume, loaded) == COUNTS_LOADED && loaded->count == 16384);
	for (id = 20000; id > 20000 - 16384; id--) {
		const struct identity *handle = &known_find(saved, id)->handle;

		file = known_find(loaded, identity_id(&volume, handle));
		assert(file && file->reads == id && file->writes == 7 && file->sequel == ~id);
		assert(!memcmp(&file->folder, handle, sizeof(*handle)));
	}
	assert(!counts_save("absent/" COUNTS, saved) && errno == ENOENT);
}

static void test_released(void)
{
	u8 image[20 + 2 * 72] = "HYCOUNTS\1\0\0\0....\2";
	struct known_files *loaded = known_create();
	struct identity handle = { .type = 1, .length = 1, .bytes = { 9 } };
	struct known *file;
	FILE *stream = fopen(COUNTS, "w");

	memcpy(image + 20, "\5\0\0\0\0\0\0\0\1\1\x8", 11);
	memcpy(image + 92, "\6\0\0\0\7\0\0\0\1\1\x9", 11);
	memcpy(image + 12, &(__le32) { cpu_to_le32(crc32(0, image + 16, sizeof(image) - 16)) }, 4);
	assert(fwrite(image, sizeof(image), 1, stream) && !fclose(stream));
	assert(counts_load(COUNTS, &volume, loaded) == COUNTS_LOADED && loaded->count == 2);
	file = known_find(loaded, identity_id(&volume, &handle));
	assert(file && file->reads == 6 && file->writes == 7 && !file->sequel);
}

static void test_damage(void)
{
	struct known_files *saved = known_create(), *loaded = known_create();
	off_t size, at;
	u8 byte;
	int fd;

	meet(saved, 1, 5);
	meet(saved, 2, 6);
	assert(counts_save(COUNTS, saved));
	fd = open(COUNTS, O_RDWR);
	size = lseek(fd, 0, SEEK_END);
	assert(size == 20 + 2 * 80);
	for (at = 0; at < size; at++) {
		bool in_version = at >= VERSION_OFFSET && at < VERSION_OFFSET + 4;

		assert(pread(fd, &byte, 1, at) == 1 && pwrite(fd, &(u8) { byte ^ 4 }, 1, at) == 1);
		assert(counts_load(COUNTS, &volume, loaded) ==
		       (in_version ? COUNTS_NEWER : COUNTS_DAMAGED));
		assert(pwrite(fd, &byte, 1, at) == 1);
	}
	for (at = size + 1; at >= 0; at--)
		assert(!ftruncate(fd, at) &&
		       (at == size || counts_load(COUNTS, &volume, loaded) == COUNTS_DAMAGED));
	assert(!loaded->count);
}

static void test_table(u64 count, size_t path_bytes)
{
	struct known_files *files = known_create();
	char path[PATH_MAX] = "";
	struct rusage usage;
	struct known *file;
	size_t waiting = 0;
	u64 id;

	memset(path, '/', min(path_bytes, sizeof(path) - 1));
	for (id = 1; id <= count; id++) {
		file = meet(files, id, id <= 100 ? 9 : 1);
		known_set_path(files, file, path);
		known_set_waiting(files, file, true);
		known_set_settling(files, file, true);
		if (known_is_full(files))
			known_trim(files);
	}
	for (id = 1; id <= 100; id++)
		assert(known_find(files, id));
	for (file = TAILQ_FIRST(&files->waiting); file; file = TAILQ_NEXT(file, waiting.link))
		waiting++;
	assert(waiting == files->count && files->count <= 32768);
	assert(counts_save(COUNTS, files) && !getrusage(RUSAGE_SELF, &usage));
	printf("%llu files: at most %ld KiB\n", count, usage.ru_maxrss);
	assert(usage.ru_maxrss < MOST_KIB);
}

int main(int argc, char **argv)
{
	const char *name = argc > 1 ? argv[1] : "";

	if (!strcmp(name, "order"))
		test_order();
	else if (!strcmp(name, "huge"))
		test_huge();
	else if (!strcmp(name, "counts"))
		test_counts();
	else if (!strcmp(name, "released"))
		test_released();
	else if (!strcmp(name, "damage"))
		test_damage();
	else if (!strcmp(name, "table") && argc == 4)
		test_table(atoll(argv[2]), atoi(argv[3]));
	else
		return 2;
	return 0;
}
