// SPDX-License-Identifier: GPL-2.0
/* The linker sends each call named in fuzz.mk here, so none reaches the real machine. */
#include <dirent.h>
#include <fcntl.h>
#include <glob.h>
#include <linux/btrfs.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "lib/hybrid.h"
#include "machine.h"

#define MOST_ANSWERS	64
#define DEVICE_NAME	"home"

struct answer {
	const char *name, *text;
	size_t size;
	bool used;
};

static struct answer answers[MOST_ANSWERS];
static size_t count;
static char *input;

void machine_make(const u8 *data, size_t size)
{
	char *next, *end;

	input = memcpy(calloc(1, size + 1), data, size);
	end = input + size;
	for (next = input, count = 0; next && count < MOST_ANSWERS; count++) {
		struct answer *answer = &answers[count];
		char *text = memchr(next, '\n', end - next);

		if (!text)
			break;
		*answer = (struct answer) { .name = next + 1, .text = text + 1 };
		*text++ = '\0';
		next = memmem(text, end - text, "\n@", 2);
		answer->size = (next ?: end) - text;
		if (next)
			*next++ = '\0';
	}
}

void machine_clear(void)
{
	free(input);
	count = 0;
}

static struct answer *find(const char *question)
{
	size_t length = strlen(question);
	struct answer *answer;

	for (answer = answers; answer < answers + count; answer++)
		if (!answer->used && strlen(answer->name) <= length &&
		    !strcmp(question + length - strlen(answer->name), answer->name))
			return answer;
	errno = ENOENT;
	return NULL;
}

static const struct answer *take(const char *question)
{
	struct answer *answer = find(question);

	if (answer)
		answer->used = true;
	return answer;
}

int __wrap_open64(const char *path, int flags, ...)
{
	const struct answer *answer = find(path);
	int fd;

	if (!answer)
		return -1;
	fd = memfd_create("answer", 0);
	assert(pwrite(fd, answer->text, answer->size, 0) == (ssize_t)answer->size);
	return fd;
}

FILE *__wrap_fopen64(const char *path, const char *mode)
{
	int fd = __wrap_open64(path, O_RDONLY);

	return fd < 0 ? NULL : fdopen(fd, "r");
}

int __wrap_access(const char *path, int mode)
{
	return find(path) ? 0 : -1;
}

char *__wrap_realpath(const char *path, char *real)
{
	strscpy(real, path, PATH_MAX);
	return real;
}

int __wrap_statx(int folder, const char *path, int flags, unsigned int mask, struct statx *status)
{
	*status = (struct statx) { .stx_mnt_id = 1 };
	return 0;
}

/* A pattern matches only itself. */
int __wrap_glob64(const char *pattern, int flags, void *on_error, glob_t *found)
{
	static char *path;

	/* Only once, or every device would lie on itself. */
	if (!(strstr(pattern, "/slaves/") ? take(pattern) : find(pattern)))
		return GLOB_NOMATCH;
	path = strdup(pattern);
	*found = (glob_t) { .gl_pathc = 1, .gl_pathv = &path };
	return 0;
}

void __wrap_globfree64(glob_t *found)
{
	free(found->gl_pathv[0]);
}

int __wrap_scandir64(const char *folder, struct dirent ***entries, void *filter, void *compare)
{
	const struct answer *answer = find(folder);
	char *text, *rest, *name;
	int listed = 0;

	if (!answer)
		return -1;
	text = strdup(answer->text);
	*entries = calloc(MOST_ANSWERS, sizeof(**entries));
	for (rest = text; listed < MOST_ANSWERS && (name = strsep(&rest, "\n")); listed++) {
		struct dirent *entry = calloc(1, sizeof(*entry));

		strscpy(entry->d_name, name, sizeof(entry->d_name));
		(*entries)[listed] = entry;
	}
	free(text);
	return listed;
}

FILE *__wrap_setmntent(const char *path, const char *mode)
{
	return __wrap_fopen64(path, mode);
}

ssize_t __wrap_readlink(const char *path, char *text, size_t size)
{
	return scnprintf(text, size, "%s", path);
}

int __wrap_stat64(const char *path, struct stat *status)
{
	*status = (struct stat) { .st_mode = S_IFBLK, .st_rdev = 1 };
	return 0;
}

/* One item, so that only its contents are in doubt, as they are with the kernel. */
static void search_tree(struct btrfs_ioctl_search_args *args)
{
	const struct answer *answer = take("search");
	struct btrfs_ioctl_search_header header = {};

	args->key.nr_items = answer && answer->size >= sizeof(header.offset);
	if (!args->key.nr_items)
		return;
	memcpy(&header.offset, answer->text, sizeof(header.offset));
	header.len = min(answer->size - sizeof(header.offset), sizeof(args->buf) - sizeof(header));
	memcpy(args->buf, &header, sizeof(header));
	memcpy(args->buf + sizeof(header), answer->text + sizeof(header.offset), header.len);
}

static void map_file(struct fiemap *map)
{
	const struct answer *answer = take("fiemap");
	size_t extents = answer ? answer->size / sizeof(*map->fm_extents) : 0;

	map->fm_mapped_extents = min_t(size_t, extents, map->fm_extent_count);
	if (answer)
		memcpy(map->fm_extents, answer->text,
		       map->fm_mapped_extents * sizeof(*map->fm_extents));
}

int __wrap_ioctl(int fd, unsigned long request, void *argument)
{
	if (request == BTRFS_IOC_TREE_SEARCH)
		search_tree(argument);
	if (request == FS_IOC_FIEMAP)
		map_file(argument);
	return 0;
}

int __wrap_mapper_list(struct fields *names)
{
	fields_set(names, DEVICE_NAME, "");
	return 0;
}

int __wrap_mapper_query(const char *name, enum mapper_query query, struct mapping *mapping)
{
	const struct answer *answer = find(query == MAPPER_STATUS ? "status" : "table");

	if (!answer)
		return -ENXIO;
	*mapping = (struct mapping) { .live_table = true, .sectors = 1 << 20, .type = "hybrid" };
	strscpy(mapping->line, answer->text, sizeof(mapping->line));
	return 0;
}

/* Each line is as dmsetup shows it. */
int __wrap_mapper_each_target(const char *name,
			      int (*visit)(const struct mapper_target *target, void *context),
			      void *context, int *result)
{
	const struct answer *answer = take("targets");
	char *text, *rest, *line;

	if (!answer)
		return -ENXIO;
	text = strdup(answer->text);
	for (rest = text, *result = 0; !*result && (line = strsep(&rest, "\n"));) {
		struct mapper_target target = {};

		target.start = strtoull(line, &line, 10);
		target.sectors = strtoull(line, &line, 10);
		line += *line == ' ';
		target.type = strsep(&line, " ");
		target.line = line ?: "";
		*result = visit(&target, context);
	}
	free(text);
	return 0;
}

int __wrap_mapper_message(const char *name, const char *message, char **reply)
{
	char *verb = strndup(message, strcspn(message, " "));
	const struct answer *answer = take(verb);

	free(verb);
	if (answer && reply)
		*reply = strdup(answer->text);
	return answer ? 0 : -EINVAL;
}

int __wrap_mapper_remove(const char *name, bool patient)
{
	return 0;
}
