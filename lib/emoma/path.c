/* SPDX-License-Identifier: BSD-3-Clause */
/* Chooses a code path at run time, and sends lookups down it. */
#include "path.h"

const char *
emoma_path_name(enum emoma_path path)
{
	static const char *const names[] = {
		[EMOMA_PATH_AUTO] = "auto", [EMOMA_PATH_PORTABLE] = "portable",
		[EMOMA_PATH_AVX2] = "avx2", [EMOMA_PATH_AVX512] = "avx512",
		[EMOMA_PATH_NEON] = "neon",
	};

	return (unsigned)path < sizeof(names) / sizeof(names[0]) ? names[path] : NULL;
}

#ifdef HAVE_X86_PATHS
#include <cpuid.h>

/* Clang 14's __builtin_cpu_supports() does not know VAES. */
static bool
cpu_has_vaes(void)
{
	unsigned eax, ebx, ecx, edx;

	return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && ecx & bit_VAES;
}
#elif defined(HAVE_NEON_PATH)
#include <sys/auxv.h>
#endif

bool
emoma_path_available(enum emoma_path path)
{
#ifdef HAVE_X86_PATHS
	__builtin_cpu_init();
	if (path == EMOMA_PATH_AVX2)
		return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("aes") &&
		       __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2");
	if (path == EMOMA_PATH_AVX512)
		return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
		       __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl") &&
		       __builtin_cpu_supports("aes") && __builtin_cpu_supports("bmi") &&
		       __builtin_cpu_supports("bmi2") && cpu_has_vaes();
#elif defined(HAVE_NEON_PATH)
	if (path == EMOMA_PATH_NEON)
		return getauxval(AT_HWCAP) & HWCAP_AES;
#endif
	return path == EMOMA_PATH_AUTO || path == EMOMA_PATH_PORTABLE;
}

enum emoma_path
path_resolve(enum emoma_path path)
{
	if (path != EMOMA_PATH_AUTO)
		return path;
	if (emoma_path_available(EMOMA_PATH_NEON))
		return EMOMA_PATH_NEON;
	if (emoma_path_available(EMOMA_PATH_AVX512))
		return EMOMA_PATH_AVX512;
	return emoma_path_available(EMOMA_PATH_AVX2) ? EMOMA_PATH_AVX2 : EMOMA_PATH_PORTABLE;
}

struct kernel
path_kernel(enum emoma_path path, struct shape shape)
{
	switch (path) {
#ifdef HAVE_X86_PATHS
	case EMOMA_PATH_AVX512:
		return avx512_kernel(shape);
	case EMOMA_PATH_AVX2:
		return avx2_kernel(shape);
#elif defined(HAVE_NEON_PATH)
	case EMOMA_PATH_NEON:
		return neon_kernel(shape);
#endif
	default:
		return portable_kernel(shape);
	}
}

int
emoma_lookup(const struct emoma *t, const void *key, uint64_t *value)
{
	return t->kernel.lookup(t, key, value);
}

static always_inline uint64_t
run_burst(const struct emoma *t, const struct kernel *kernel, const void *keys, size_t stride,
	  unsigned n, uint64_t values[])
{
	return (n <= FEW_KEYS ? kernel->lookup_few : kernel->lookup_burst)(t, keys, stride, n,
									   values);
}

static always_inline size_t
run_many(const struct emoma *t, const struct kernel *kernel, const void *keys, size_t stride,
	 size_t n, uint64_t values[], uint64_t found[])
{
	if (n > EMOMA_MAX_BURST)
		return kernel->lookup_many(t, keys, stride, n, values, found);
	if (n == 0)
		return 0;
	*found = run_burst(t, kernel, keys, stride, n, values);
	return __builtin_popcountll(*found);
}

uint64_t
emoma_lookup_burst(const struct emoma *t, const void *keys, size_t stride, unsigned n,
		   uint64_t values[])
{
	return run_burst(t, &t->kernel, keys, stride, n, values);
}

size_t
emoma_lookup_many(const struct emoma *t, const void *keys, size_t stride, size_t n,
		  uint64_t values[], uint64_t found[])
{
	return run_many(t, &t->kernel, keys, stride, n, values, found);
}

size_t
emoma_lookup_hits(const struct emoma *t, const void *keys, size_t stride, size_t n,
		  uint64_t values[], uint64_t found[])
{
	return run_many(t, &t->for_hits, keys, stride, n, values, found);
}
