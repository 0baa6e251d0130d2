/* What kernel.c stores, and kernel_sweep.c reads. */
#ifndef TENSOROPT_KERNEL_PARTS_H
#define TENSOROPT_KERNEL_PARTS_H

#include "transport/costs/bands.h"
#include "transport/entropic/kernel.h"

struct KernelFactor {
  KernelLine *lines; /* `values` is NULL where the line is not stored */
  uint32_t *line_of; /* the inverse of the layer's `target`, made on demand */
  uint32_t *places;  /* room for one line's, made with it */
  Potentials potentials;
  double *passed; /* the layer's output on the way forward, its weights on the way back */
  Band *bands;    /* on a grid, by band_number() */
  double *scales; /* for each line in a band, what its terms lack of K's */
  double blocks;
  bool complete; /* all lines are stored or in bands */
  bool banded;   /* some are in bands */
};

/* One thread's storage and work space. */
struct KernelPart {
  float *first_values, *later_values; /* the same indices; see `first_blocks` */
  uint32_t *offsets;
  size_t used, kept;
  bool overflowed, banded;
  float *spare_values[MOST_LAYERS]; /* for a line that is not stored */
  uint32_t *spare_offsets[MOST_LAYERS];
  void *out;
  char separation[64]; /* keeps the counters of two threads out of one cache line */
};

/* The stored line, or its recomputation in the part's spare room. */
KernelLine kernel_line(const Kernel *kernel, int layer, size_t index, int part);

/* Whether work on the kernel is to be dropped. It reads no clock, so threads may call it. */
bool kernel_abandoned(const Kernel *kernel);

#endif
