/* What one call from R may use: memory, threads and time.
 *
 * The runtime owns every allocation. The bridge frees what is left when the call ends, by return,
 * error or interrupt alike, so no other code needs a clean-up path. Allocation and
 * runtime_expired() can jump out of the call: never use them inside a parallel region. */
#ifndef TENSOROPT_RUNTIME_H
#define TENSOROPT_RUNTIME_H

#include <stdbool.h>
#include <stddef.h>

typedef struct Allocation Allocation;

typedef struct Runtime {
  int threads;   /* most threads that a parallel region may use */
  double memory; /* bytes that optional storage (kernels, dense factors) may take */
  double max_time;
  double kept_time; /* the part of it that is set aside for a last pass */
  double started;
  double last_poll;
  bool expired;
  Allocation *allocations;
  /* Answers interrupts and shows progress; may jump. */
  void (*poll)(struct Runtime *runtime);
  /* Raises the error for an allocation that failed; never returns. */
  void (*out_of_memory)(double bytes);
  void *host; /* the bridge's own data */
} Runtime;

/* Lets this process use threads, but not its forked children. */
void runtime_allow_threads(void);

/* Starts the clock. `threads` is lowered to what is available, and to 1 in a forked child, where
 * OpenMP's pool no longer exists. The caller sets the two hooks. */
void runtime_start(Runtime *runtime, int threads, double memory, double max_time);

/* Frees every allocation. */
void runtime_finish(Runtime *runtime);

/* `count` elements of `size` bytes, aligned to a cache line. Never NULL. */
void *runtime_alloc(Runtime *runtime, size_t count, size_t size);     /* zeroed */
void *runtime_alloc_raw(Runtime *runtime, size_t count, size_t size); /* uninitialized */
double *runtime_doubles(Runtime *runtime, size_t count);              /* zeroed */

/* An array of `*capacity` elements, moved to a larger one if that is less than `needed`. */
void *runtime_reserve(Runtime *runtime, void *array, size_t *capacity, size_t needed, size_t size);

/* The first of `bytes`, 3/4 of that, and so on, that could be allocated now. */
double runtime_obtainable(double bytes);

/* Makes the first write to a large, fresh block cheaper. The runtime's own blocks need no call. */
void runtime_prefer_huge_pages(void *memory, size_t bytes);

/* Frees one allocation before the call ends. NULL is allowed. */
void runtime_free(Runtime *runtime, void *memory);

/* runtime_release() frees all that was allocated since runtime_mark(). */
const Allocation *runtime_mark(Runtime *runtime);
void runtime_release(Runtime *runtime, const Allocation *mark);

/* Seconds since the start. */
double runtime_elapsed(const Runtime *runtime);

/* Whether max_time has passed. It also polls, so every long loop calls it. */
bool runtime_expired(Runtime *runtime);

/* Threads worth using for a loop of about `work` arithmetic operations. */
int runtime_threads(const Runtime *runtime, double work);

/* Calls `task(data, part)` for each part from 0 to `parts` - 1, one thread each where OpenMP is
 * there. A task uses neither R, nor BLAS, nor the runtime. */
void runtime_parallel(int parts, void (*task)(void *data, int part), void *data);

#endif
