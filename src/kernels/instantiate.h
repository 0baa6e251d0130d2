/* Compiles one file of loops for each instruction set. No include guard: it is a template.
 *
 * Define LOOPS_FILE, then include this file. The loops see kernels/simd.h, mark each function
 * with TARGET and name it through NAME(), which appends the path. CURRENT(name) then picks the
 * selected path's copy of a function or table. */
#include "kernels/path.h"

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define NAME(name) name##_portable
#define TARGET
#define VECTOR_BYTES 16
#include "kernels/simd.h"
#include LOOPS_FILE
#undef NAME
#undef TARGET
#undef VECTOR_BYTES

#ifdef TENSOROPT_X86_PATHS
#include "kernels/mingw_stack.h"

#include <immintrin.h>

#define NAME(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define VECTOR_BYTES 32
#include "kernels/simd.h"
#include LOOPS_FILE
#undef NAME
#undef TARGET
#undef VECTOR_BYTES

#define NAME(name) name##_avx512
#define TARGET __attribute__((target("avx2,fma,avx512f,avx512dq")))
#define VECTOR_BYTES 64
#include "kernels/simd.h"
#include LOOPS_FILE

#define CURRENT(name)                                                                              \
  (path_current() == PATH_AVX512 ? &name##_avx512                                                  \
   : path_current() == PATH_AVX2 ? &name##_avx2                                                    \
                                 : &name##_portable)
#else
#define CURRENT(name) (&name##_portable)
#endif
