// SPDX-License-Identifier: GPL-2.0
/* unit [TEXT]: runs every case, or those with TEXT in their name or their file's. */
#include <sys/wait.h>
#include <unistd.h>

#include "fixture.h"

#define CASE_SECONDS	30

void kunit_fail(struct kunit *test, bool fatal, const char *format, ...)
{
	va_list arguments;

	printf("# ");
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	printf("\n");
	test->failed = true;
	if (fatal)
		_exit(1);
}

/* A sanitizer's report, or a loop without end, fails this case alone. */
static bool passes(struct kunit *test)
{
	pid_t child = fork();
	int status;

	if (child)
		return child > 0 && waitpid(child, &status, 0) == child && !status;
	alarm(CASE_SECONDS);
	test->priv = fixture_new(test, (struct hy_shape) { SLOTS }, at(DISK_BLOCKS, 0));
	test->run(test);
	audit_books(test->priv);
	_exit(test->failed);
}

int main(int argc, char **argv)
{
	const char *wanted = argc > 1 ? argv[1] : "";
	struct kunit * const *test;
	u32 run = 0, passed = 0;

	setlinebuf(stdout);
	for (test = __start_cases; test < __stop_cases; test++) {
		bool ok;

		if (!strstr((*test)->name, wanted) && !strstr((*test)->file, wanted))
			continue;
		ok = passes(*test);
		printf("%s %s: %s\n", ok ? "ok" : "not ok", (*test)->file, (*test)->name);
		run++;
		passed += ok;
	}
	if (!run)
		fprintf(stderr, "no case or file has \"%s\" in its name\n", wanted);
	return !run || passed < run;
}
