/* The instruction set that the vector loops run on, chosen when the package loads. */
#ifndef TENSOROPT_PATH_H
#define TENSOROPT_PATH_H

#include <stdbool.h>

#ifdef __x86_64__
#define TENSOROPT_X86_PATHS 1
#endif

typedef enum { PATH_PORTABLE, PATH_AVX2, PATH_AVX512, PATH_COUNT } VectorPath;

const char *path_name(VectorPath path);
bool path_supported(VectorPath path);
VectorPath path_current(void);

/* Selects a supported path. Tests use it to run each one. */
void path_select(VectorPath path);

/* Selects the widest supported path. */
void path_select_best(void);

#endif
