// SPDX-License-Identifier: GPL-2.0
/* Requests to device-mapper, and its reasons for refusing them. */

#include <fcntl.h>
#include <libdevmapper.h>
#include <limits.h>
#include <linux/string.h>
#include <string.h>
#include <sys/sysmacros.h>
#include <syslog.h>
#include <unistd.h>

#include "lib/hybrid.h"
#include "lib/output.h"
#include "lib/sysfs.h"
#include "lib/text.h"

/*
 * Reads device-mapper's lines from /dev/kmsg.
 */

#define PREFIX		"device-mapper: "
#define RECORD_BYTES	8192
#define MOST_LINES	10

/* Follows every refused table, and adds nothing to the cause. */
#define NOISE		"error adding target to table"

static int log_fd = -1;

/* Ignores all that has been logged so far. */
static void kernel_log_mark(void)
{
	if (log_fd < 0)
		log_fd = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	if (log_fd >= 0)
		lseek(log_fd, 0, SEEK_END);
}

/* A record is "FIELDS;TEXT\n", and then perhaps more lines. */
static bool show_record(char *record)
{
	char *text = strstr(record, ";" PREFIX);

	if (!text || text != strchr(record, ';') || strstr(text, NOISE))
		return false;
	text[strcspn(text, "\n")] = '\0';
	advise("kernel: %s", unescape(text + strlen(";" PREFIX)));
	return true;
}

void kernel_log_show(void)
{
	char record[RECORD_BYTES];
	int shown = 0;

	if (log_fd < 0) {
		advise("The kernel log (dmesg) may give the cause.");
		return;
	}
	while (shown < MOST_LINES) {
		ssize_t length = read(log_fd, record, sizeof(record) - 1);

		/* The log has overrun this reader, which goes on with what is left. */
		if (length < 0 && errno == EPIPE)
			continue;
		if (length <= 0)
			break;
		record[length] = '\0';
		shown += show_record(record);
	}
}

/*
 * Device-mapper, through libdevmapper.
 */

/* Of the latest task. The kernel's error is 0 if the task never got that far. */
static int kernel_error;
static char library_error[256];
static bool met_suspension;

static __printf(5, 6) void keep_first_error(int level, const char *file, int line, int class,
					    const char *format, ...)
{
	va_list arguments;

	if (LOG_PRI(level) > LOG_ERR || library_error[0])
		return;
	va_start(arguments, format);
	vsnprintf(library_error, sizeof(library_error), format, arguments);
	va_end(arguments);
}

int mapper_fail_suspended(const char *action)
{
	complain("%s: the device is suspended", action);
	advise("Run an interrupted detach again, or else 'dmsetup resume'.");
	return FAILED;
}

int mapper_fail(const char *format, ...)
{
	char action[1024];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(action, sizeof(action), format, arguments);
	va_end(arguments);

	if (met_suspension)
		return mapper_fail_suspended(action);
	complain("%s: %s", action, kernel_error ? strerror(kernel_error) : library_error);
	if (geteuid())
		advise("Device-mapper needs root.");
	else
		kernel_log_show();
	return FAILED;
}

static struct dm_task *new_task(int type, const char *name)
{
	struct dm_task *task;

	dm_log_with_errno_init(keep_first_error);
	dm_set_name_mangling_mode(DM_STRING_MANGLING_NONE);
	/* Not when polling, so that work which fails later can still show why. */
	if (type != DM_DEVICE_STATUS)
		kernel_log_mark();
	kernel_error = 0;
	library_error[0] = '\0';
	met_suspension = false;

	task = dm_task_create(type);
	if (task && name && !dm_task_set_name(task, name)) {
		dm_task_destroy(task);
		return NULL;
	}
	return task;
}

static int run(struct dm_task *task)
{
	if (dm_task_run(task))
		return 0;
	kernel_error = dm_task_get_errno(task);
	return -(kernel_error ?: EIO);
}

/* Waits for udev to deal with the device's node; with no udev, the library does that itself. */
static int run_with_node(struct dm_task *task)
{
	u32 cookie = 0;
	int error;

	if (!dm_task_set_cookie(task, &cookie, 0))
		return -EIO;
	error = run(task);
	dm_udev_wait(cookie);
	return error;
}

static int finish(struct dm_task *task, int error)
{
	dm_task_destroy(task);
	return error;
}

static int run_plain(int type, const char *name)
{
	struct dm_task *task = new_task(type, name);

	return task ? finish(task, run(task)) : -EIO;
}

/* Without the driver there are no devices, and no need to load it to learn that. */
static bool driver_is_absent(void)
{
	return !access("/sys/class", F_OK) && access("/sys/class/misc/device-mapper", F_OK);
}

static int compare_keys(const void *a, const void *b)
{
	return strcmp(((const struct field *)a)->key, ((const struct field *)b)->key);
}

int mapper_list(struct fields *names)
{
	struct dm_names *entry;
	struct dm_task *task;
	int error;

	if (driver_is_absent())
		return 0;
	task = new_task(DM_DEVICE_LIST, NULL);
	if (!task)
		return -EIO;
	error = run(task);
	if (error)
		return finish(task, error);

	for (entry = dm_task_get_names(task); entry && entry->dev;
	     entry = entry->next ? (void *)entry + entry->next : NULL)
		fields_set(names, entry->name, "");
	if (names->count)
		qsort(names->items, names->count, sizeof(*names->items), compare_keys);
	return finish(task, 0);
}

static int read_mapping(struct dm_task *task, struct mapping *mapping)
{
	char *type = NULL, *line = NULL;
	uint64_t start, sectors = 0;
	struct dm_info info;

	if (!dm_task_get_info(task, &info) || !info.exists) {
		kernel_error = ENXIO;
		return -ENXIO;
	}
	dm_get_next_target(task, NULL, &start, &sectors, &type, &line);
	*mapping = (struct mapping) {
		.number = makedev(info.major, info.minor),
		.suspended = info.suspended,
		.live_table = info.live_table,
		.inactive_table = info.inactive_table,
		.open_count = info.open_count,
		.target_count = info.target_count,
		.sectors = sectors,
	};
	strscpy(mapping->type, type ?: "", sizeof(mapping->type));
	strscpy(mapping->line, line ?: "", sizeof(mapping->line));
	return 0;
}

int mapper_query(const char *name, enum mapper_query query, struct mapping *mapping)
{
	struct dm_task *task;

	task = new_task(query == MAPPER_STATUS ? DM_DEVICE_STATUS : DM_DEVICE_TABLE, name);
	if (!task)
		return -EIO;
	/* Asked for their status, some targets would commit, and so wake a disk. */
	dm_task_no_flush(task);
	if (query == MAPPER_INACTIVE_TABLE)
		dm_task_query_inactive_table(task);
	return finish(task, run(task) ?: read_mapping(task, mapping));
}

int mapper_has_target(const char *type, bool *found)
{
	struct dm_task *task = new_task(DM_DEVICE_LIST_VERSIONS, NULL);
	struct dm_versions *entry;
	int error;

	if (!task)
		return -EIO;
	error = run(task);
	if (error)
		return finish(task, error);

	*found = false;
	for (entry = dm_task_get_versions(task); entry && !*found;
	     entry = entry->next ? (void *)entry + entry->next : NULL)
		*found = !strcmp(entry->name, type);
	return finish(task, 0);
}

int mapper_each_target(const char *name,
		       int (*visit)(const struct mapper_target *target, void *context),
		       void *context, int *result)
{
	struct dm_task *task = new_task(DM_DEVICE_TABLE, name);
	void *next = NULL;
	int error;

	if (!task)
		return -EIO;
	error = dm_task_secure_data(task) ? run(task) : -EIO;
	if (error)
		return finish(task, error);

	*result = 0;
	do {
		char *type = NULL, *line = NULL;
		uint64_t start, sectors;

		next = dm_get_next_target(task, next, &start, &sectors, &type, &line);
		if (type)
			*result = visit(&(struct mapper_target) { start, sectors, type, line },
					context);
	} while (next && !*result);
	return finish(task, 0);
}

int mapper_create(const char *name, const char *uuid)
{
	struct dm_task *task = new_task(DM_DEVICE_CREATE, name);

	return task ? finish(task, dm_task_set_uuid(task, uuid) ? run(task) : -EIO) : -EIO;
}

int mapper_load(const char *name, u64 sectors, const char *type, const char *line)
{
	struct dm_task *task = new_task(DM_DEVICE_RELOAD, name);

	if (!task)
		return -EIO;
	return finish(task, dm_task_add_target(task, 0, sectors, type, line) ? run(task) : -EIO);
}

int mapper_clear(const char *name)
{
	return run_plain(DM_DEVICE_CLEAR, name);
}

int mapper_suspend(const char *name)
{
	return run_plain(DM_DEVICE_SUSPEND, name);
}

int mapper_resume(const char *name)
{
	struct dm_task *task = new_task(DM_DEVICE_RESUME, name);

	return task ? finish(task, run_with_node(task)) : -EIO;
}

struct redirection {
	struct dm_task *task;
	dev_t from, to;
};

static int add_redirected(const struct mapper_target *target, void *context)
{
	const struct redirection *redirection = context;
	char *copy = need(strdup(target->line)), *rest = copy, *line, *word;
	size_t size;
	FILE *text = need(open_memstream(&line, &size));
	bool added;

	while ((word = strsep(&rest, " "))) {
		if (device_number(word) == redirection->from)
			fprintf(text, "%u:%u ", major(redirection->to), minor(redirection->to));
		else
			fprintf(text, "%s ", word);
	}
	fclose(text);
	added = dm_task_add_target(redirection->task, target->start, target->sectors, target->type, need(line));
	free(line);
	free(copy);
	return added ? 0 : -EIO;
}

int mapper_redirect(const char *name, dev_t from, dev_t to)
{
	struct redirection redirection = { new_task(DM_DEVICE_RELOAD, name), from, to };
	struct dm_task *task = redirection.task;
	int error, result;

	if (!task)
		return -EIO;
	if (sysfs_number(sysfs_mapped(name), "ro"))
		dm_task_set_ro(task);
	error = finish(task, mapper_each_target(name, add_redirected, &redirection, &result) ?: result ?: run(task));
	return error ?: mapper_resume(name);
}

int mapper_remove(const char *name, bool patient)
{
	struct dm_task *task = new_task(DM_DEVICE_REMOVE, name);

	if (!task)
		return -EIO;
	if (patient)
		dm_task_retry_remove(task);
	return finish(task, run_with_node(task));
}

/* The target answers EBUSY, which would otherwise be blamed on its users. */
static void note_suspension(const char *name)
{
	struct mapping mapping;

	met_suspension = !mapper_query(name, MAPPER_STATUS, &mapping) && mapping.suspended;
	kernel_error = EBUSY;
}

int mapper_message(const char *name, const char *message, char **reply)
{
	struct dm_task *task = new_task(DM_DEVICE_TARGET_MSG, name);
	int error;

	if (!task)
		return -EIO;
	error = dm_task_set_sector(task, 0) && dm_task_set_message(task, message) ?
		run(task) : -EIO;
	if (!error && reply)
		*reply = need(strdup(dm_task_get_message_response(task) ?: ""));
	if (error == -EBUSY)
		note_suspension(name);
	return finish(task, error);
}

bool mapper_is_of_type(dev_t device, const char *type)
{
	char name[SYSFS_TEXT_BYTES];
	struct mapping mapping;

	return sysfs_text(device, "dm/name", name) && !mapper_query(name, MAPPER_STATUS, &mapping) &&
	       !strcmp(mapping.type, type);
}
