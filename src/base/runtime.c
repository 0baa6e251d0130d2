#include "base/runtime.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/mman.h>
#endif
#ifdef _OPENMP
#include <omp.h>
#endif

/* The header that sits just before each allocation. */
struct Allocation {
  Allocation *previous;
  Allocation *next;
  void *base;
};

enum { CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

/* Often enough to feel immediate, rarely enough to cost nothing. */
static const double POLL_SECONDS = 0.05;
/* Below this many operations, waking a second thread costs more than it saves. */
static const double WORK_PER_THREAD = 1e5;

static long threading_process;

static double seconds_now(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static int available_threads(void) {
#ifdef _OPENMP
  if ((long)getpid() == threading_process) {
    const int processors = omp_get_num_procs();
    const int limit = omp_get_thread_limit();
    return processors < limit ? processors : limit;
  }
#endif
  return 1;
}

void runtime_allow_threads(void) { threading_process = (long)getpid(); }

void runtime_start(Runtime *runtime, int threads, double memory, double max_time) {
  const int available = threads > 1 ? available_threads() : 1;
  const double now = seconds_now();
  *runtime = (Runtime){.threads = threads < available ? threads : available,
                       .memory = memory,
                       .max_time = max_time,
                       .started = now,
                       .last_poll = now};
}

void runtime_finish(Runtime *runtime) { runtime_release(runtime, NULL); }

/* An empty allocation, which nobody else can free in the meantime. */
const Allocation *runtime_mark(Runtime *runtime) {
  return (const Allocation *)runtime_alloc_raw(runtime, 0, 0) - 1;
}

void runtime_release(Runtime *runtime, const Allocation *mark) {
  for (bool reached = false; runtime->allocations && !reached;) {
    Allocation *first = runtime->allocations;
    reached = first == mark;
    runtime->allocations = first->next;
    if (first->next) first->next->previous = NULL;
    free(first->base);
  }
}

static size_t gap_to_boundary(uintptr_t address, size_t boundary) {
  return (boundary - address % boundary) % boundary;
}

/* Faulting in a fresh kernel page by page takes longer than computing it, and threads queue for
 * the faults. So a large block starts on a huge page, and asks for them. */
static void advise_huge_pages(void *memory, size_t bytes) {
#ifdef MADV_HUGEPAGE
  const size_t gap = gap_to_boundary((uintptr_t)memory, HUGE_PAGE);
  if (bytes >= gap + HUGE_PAGE)
    madvise((char *)memory + gap, (bytes - gap) / HUGE_PAGE * HUGE_PAGE, MADV_HUGEPAGE);
#else
  (void)memory;
  (void)bytes;
#endif
}

void runtime_prefer_huge_pages(void *memory, size_t bytes) {
  advise_huge_pages(memory, bytes);
#ifdef MADV_POPULATE_WRITE
  /* The ends are too short for huge pages. One call maps them faster than a fault for each page. */
  enum { PAGE = 4096 };
  if (bytes < 2 * (size_t)HUGE_PAGE) return;
  char *first = (char *)memory + gap_to_boundary((uintptr_t)memory, PAGE);
  char *end = (char *)memory + bytes;
  const size_t tail = (uintptr_t)end % HUGE_PAGE;
  madvise(first, gap_to_boundary((uintptr_t)first, HUGE_PAGE), MADV_POPULATE_WRITE);
  madvise(end - tail, tail / PAGE * PAGE, MADV_POPULATE_WRITE);
#endif
}

static void *allocate(Runtime *runtime, size_t count, size_t size, bool zeroed) {
  const double bytes = (double)count * (double)size;
  const size_t alignment = bytes >= HUGE_PAGE ? HUGE_PAGE : CACHE_LINE;
  const size_t length = count * size + gap_to_boundary(count * size, alignment);
  const size_t total = length + sizeof(Allocation) + alignment;
  char *base = NULL;
  if (bytes < (double)(PTRDIFF_MAX / 2)) base = zeroed ? calloc(total, 1) : malloc(total);
  if (!base) {
    runtime->out_of_memory(bytes);
    __builtin_unreachable();
  }
  char *memory = base + sizeof(Allocation);
  memory += gap_to_boundary((uintptr_t)memory, alignment);
  Allocation *header = (Allocation *)(void *)memory - 1;
  *header = (Allocation){.next = runtime->allocations, .base = base};
  if (header->next) header->next->previous = header;
  runtime->allocations = header;
  advise_huge_pages(memory, length);
  return memory;
}

double runtime_obtainable(double bytes) {
  for (;; bytes *= 0.75) {
    void *volatile trial = bytes < (double)(PTRDIFF_MAX / 2) ? malloc((size_t)bytes + 1) : NULL;
    const bool obtained = trial != NULL;
    free(trial);
    if (obtained || bytes < 1) return bytes;
  }
}

void *runtime_alloc_raw(Runtime *runtime, size_t count, size_t size) {
  return allocate(runtime, count, size, false);
}

/* Fresh pages come as zeros, so those that are never used cost neither time nor memory. */
void *runtime_alloc(Runtime *runtime, size_t count, size_t size) {
  return allocate(runtime, count, size, true);
}

double *runtime_doubles(Runtime *runtime, size_t count) {
  return runtime_alloc(runtime, count, sizeof(double));
}

void *runtime_reserve(Runtime *runtime, void *array, size_t *capacity, size_t needed, size_t size) {
  if (needed <= *capacity) return array;
  void *larger = runtime_alloc_raw(runtime, 2 * needed, size);
  if (array) memcpy(larger, array, *capacity * size);
  runtime_free(runtime, array);
  *capacity = 2 * needed;
  return larger;
}

void runtime_free(Runtime *runtime, void *memory) {
  if (!memory) return;
  Allocation *header = (Allocation *)memory - 1;
  if (header->next) header->next->previous = header->previous;
  if (header->previous)
    header->previous->next = header->next;
  else
    runtime->allocations = header->next;
  free(header->base);
}

double runtime_elapsed(const Runtime *runtime) { return seconds_now() - runtime->started; }

bool runtime_expired(Runtime *runtime) {
  const double now = seconds_now();
  if (now - runtime->last_poll >= POLL_SECONDS) {
    runtime->last_poll = now;
    runtime->poll(runtime);
  }
  if (now - runtime->started >= runtime->max_time - runtime->kept_time) runtime->expired = true;
  return runtime->expired;
}

int runtime_threads(const Runtime *runtime, double work) {
  const double worthwhile = work / WORK_PER_THREAD;
  if (worthwhile >= runtime->threads) return runtime->threads;
  return worthwhile >= 1 ? (int)worthwhile : 1;
}

#ifdef _OPENMP
/* Where other work holds the cores, threads wait a whole time slice for each other. After a region
 * that lost this many seconds against one thread, regions run serially for several times the loss.
 * The parts stay the same, so the results do too. */
static const double NOTABLE_LOSS = 1e-3;
static const double PAUSE_PER_LOSS = 5;
static double serial_until;

static bool run_on_threads(int parts, void (*task)(void *data, int part), void *data) {
  const double started = seconds_now();
  if (started < serial_until) return false;
  double serial_time = 0;
#pragma omp parallel for num_threads(parts) schedule(static, 1) reduction(+ : serial_time)
  for (int part = 0; part < parts; part++) {
    const double part_started = seconds_now();
    task(data, part);
    serial_time += seconds_now() - part_started;
  }
  const double ended = seconds_now();
  const double loss = ended - started - serial_time;
  if (loss > NOTABLE_LOSS) serial_until = ended + PAUSE_PER_LOSS * loss;
  return true;
}
#endif

void runtime_parallel(int parts, void (*task)(void *data, int part), void *data) {
#ifdef _OPENMP
  if (parts > 1 && run_on_threads(parts, task, data)) return;
#endif
  for (int part = 0; part < parts; part++) task(data, part);
}
