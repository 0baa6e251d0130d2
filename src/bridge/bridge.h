/* What the routines that R calls have in common.
 *
 * A routine is a function `SEXP call_NAME(Runtime *runtime, SEXP args)` of one named list. R calls
 * it as .Call(C_NAME, list(...)). `make generate` registers it. An element `control`, when there is
 * one, sets the runtime's limits. */
#ifndef TENSOROPT_BRIDGE_H
#define TENSOROPT_BRIDGE_H

#define R_NO_REMAP
#include <Rinternals.h>

#include "run/monitor.h"

typedef SEXP Routine(Runtime *runtime, SEXP args);

#define ROUTINE(name) Routine call_##name;
#include "bridge/routines.h"
#undef ROUTINE

/* guard.c */

/* Runs a routine under a fresh runtime, which is freed however the routine ends. */
SEXP guard_run(Routine *routine, SEXP args);

/* Raises a tensoropt_input error. */
__attribute__((noreturn, format(printf, 1, 2))) void input_error(const char *format, ...);

/* fields.c: elements of a list, by exact name. R has checked the user's arguments, but a stored
 * object can be damaged, so a wrong type or length raises an input error. */

#define ANY_LENGTH ((size_t)-1)

SEXP field(SEXP list, const char *name); /* R_NilValue when absent */
bool has_field(SEXP list, const char *name);
size_t field_length(SEXP list, const char *name);
SEXP field_list(SEXP list, const char *name);
SEXP field_function(SEXP list, const char *name);
const double *field_doubles(SEXP list, const char *name, size_t length);
const int *field_integers(SEXP list, const char *name, size_t length);
const double *field_matrix(SEXP list, const char *name, size_t *rows, size_t *columns);
double field_number(SEXP list, const char *name); /* never NaN */
double field_number_or(SEXP list, const char *name, double absent);
size_t field_count(SEXP list, const char *name); /* a whole number, not negative */
bool field_flag(SEXP list, const char *name);
const char *field_string(SEXP list, const char *name);

/* results.c: a named list that grows. */

typedef struct {
  SEXP list, names;
  R_xlen_t length;
} Results;

/* Leaves two entries on the protection stack, which results_end() removes. */
Results results_begin(void);
void results_add(Results *results, const char *name, SEXP value);
void results_number(Results *results, const char *name, double value);
void results_string(Results *results, const char *name, const char *value);
/* Adds a vector of `length` doubles and returns it, to be filled. */
double *results_doubles(Results *results, const char *name, size_t length);
SEXP results_end(Results *results);

/* A fresh, unprotected copy. */
SEXP new_doubles(size_t length, const double *values);

/* report.c */

/* A monitor with the limit and the callback of `control`. It also feeds the progress bar. */
Monitor *monitor_from_control(Runtime *runtime, SEXP control);

/* Adds what new_fit() in R reads: status, cause, hint, rounding, iterations, counts and trace. */
void results_add_run(Results *results, const Monitor *monitor, const Counts *counts);

/* Shows the progress of the call's monitor, if `control` asks for it. */
void report_progress(const Runtime *runtime);

/* The bridge's data for one call, at runtime->host. */
typedef struct {
  SEXP control;
  const Monitor *monitor;
} Host;

#endif
