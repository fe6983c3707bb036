/* SPDX-License-Identifier: GPL-2.0 */
/*
 * KUnit's assertions, for userspace. A failed ASSERT ends its case, and a failed EXPECT
 * lets it go on. Each case runs in a process of its own, so it need free nothing.
 */
#ifndef DM_HYBRID_TEST_KUNIT_H
#define DM_HYBRID_TEST_KUNIT_H

#include <linux/kernel.h>

struct kunit {
	const char *file, *name;
	void (*run)(struct kunit *test);
	struct fixture *priv;	/* a new one for each case, which is audited afterwards */
	bool failed;
};

/* The linker makes a list of these. */
#define CASE(function)								\
	static void function(struct kunit *test);				\
	static struct kunit * const function##_case __used __section("cases") =	\
		&(struct kunit) { __FILE__, #function, function };		\
	static void function(struct kunit *test)

extern struct kunit * const __start_cases[], * const __stop_cases[];

#define __used			__attribute__((__used__))
#define __section(name)		__attribute__((__section__(name)))

/* Zeroes. */
static inline void *allocate(size_t bytes)
{
	return calloc(1, bytes);
}

/* A case that calls this seeds it with srandom(). */
static inline u32 below(u32 bound)
{
	return random() % bound;
}

__printf(3, 4) void kunit_fail(struct kunit *test, bool fatal, const char *format, ...);

#define KUNIT_COMPARE(test, fatal, left, relation, right, text, ...) do {	\
	__auto_type __left = (left) + 0;					\
	__auto_type __right = (right) + 0;					\
										\
	if (!(__left relation __right))						\
		kunit_fail(test, fatal, "%s:%d: expected %s; got %lld and %lld. " text, \
			   __FILE__, __LINE__, #left " " #relation " " #right,	\
			   (s64)__left, (s64)__right, ##__VA_ARGS__);		\
} while (0)

#define KUNIT_FAIL_AND_ABORT(t, ...)		kunit_fail(t, true, __VA_ARGS__)

#define KUNIT_ASSERT_EQ_MSG(t, a, b, ...)	KUNIT_COMPARE(t, true, a, ==, b, __VA_ARGS__)
#define KUNIT_ASSERT_NE_MSG(t, a, b, ...)	KUNIT_COMPARE(t, true, a, !=, b, __VA_ARGS__)
#define KUNIT_ASSERT_LT_MSG(t, a, b, ...)	KUNIT_COMPARE(t, true, a, <, b, __VA_ARGS__)
#define KUNIT_ASSERT_LE_MSG(t, a, b, ...)	KUNIT_COMPARE(t, true, a, <=, b, __VA_ARGS__)
#define KUNIT_ASSERT_TRUE_MSG(t, a, ...)	KUNIT_ASSERT_EQ_MSG(t, !!(a), true, __VA_ARGS__)
#define KUNIT_ASSERT_EQ(t, a, b)		KUNIT_COMPARE(t, true, a, ==, b, "")
#define KUNIT_ASSERT_LT(t, a, b)		KUNIT_COMPARE(t, true, a, <, b, "")
#define KUNIT_ASSERT_LE(t, a, b)		KUNIT_COMPARE(t, true, a, <=, b, "")
#define KUNIT_ASSERT_GT(t, a, b)		KUNIT_COMPARE(t, true, a, >, b, "")
#define KUNIT_ASSERT_GE(t, a, b)		KUNIT_COMPARE(t, true, a, >=, b, "")
#define KUNIT_ASSERT_TRUE(t, a)			KUNIT_ASSERT_EQ(t, !!(a), true)
#define KUNIT_ASSERT_FALSE(t, a)		KUNIT_ASSERT_EQ(t, !!(a), false)
#define KUNIT_ASSERT_NOT_NULL(t, a)		KUNIT_ASSERT_TRUE(t, a)
#define KUNIT_ASSERT_MEMEQ(t, a, b, bytes)	KUNIT_ASSERT_EQ(t, memcmp(a, b, bytes), 0)

#define KUNIT_EXPECT_EQ_MSG(t, a, b, ...)	KUNIT_COMPARE(t, false, a, ==, b, __VA_ARGS__)
#define KUNIT_EXPECT_NOT_NULL_MSG(t, a, ...)	KUNIT_EXPECT_EQ_MSG(t, !!(a), true, __VA_ARGS__)
#define KUNIT_EXPECT_EQ(t, a, b)		KUNIT_COMPARE(t, false, a, ==, b, "")
#define KUNIT_EXPECT_NE(t, a, b)		KUNIT_COMPARE(t, false, a, !=, b, "")
#define KUNIT_EXPECT_LT(t, a, b)		KUNIT_COMPARE(t, false, a, <, b, "")
#define KUNIT_EXPECT_LE(t, a, b)		KUNIT_COMPARE(t, false, a, <=, b, "")
#define KUNIT_EXPECT_GT(t, a, b)		KUNIT_COMPARE(t, false, a, >, b, "")
#define KUNIT_EXPECT_GE(t, a, b)		KUNIT_COMPARE(t, false, a, >=, b, "")
#define KUNIT_EXPECT_TRUE(t, a)			KUNIT_EXPECT_EQ(t, !!(a), true)
#define KUNIT_EXPECT_FALSE(t, a)		KUNIT_EXPECT_EQ(t, !!(a), false)
#define KUNIT_EXPECT_NULL(t, a)			KUNIT_EXPECT_FALSE(t, a)
#define KUNIT_EXPECT_NOT_NULL(t, a)		KUNIT_EXPECT_TRUE(t, a)
#define KUNIT_EXPECT_PTR_EQ(t, a, b)		KUNIT_EXPECT_TRUE(t, (a) == (b))
#define KUNIT_EXPECT_MEMEQ(t, a, b, bytes)	KUNIT_EXPECT_EQ(t, memcmp(a, b, bytes), 0)
#define KUNIT_EXPECT_STREQ(t, a, b)		KUNIT_EXPECT_EQ_MSG(t, strcmp(a, b), 0, "%s", a)

#endif
