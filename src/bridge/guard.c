/* Runs each routine under a runtime that is freed on every way out. */
#include "bridge/bridge.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>

typedef struct {
  Routine *routine;
  SEXP args;
  Runtime runtime;
} Call;

void input_error(const char *format, ...) {
  char message[1024];
  va_list values;
  va_start(values, format);
  vsnprintf(message, sizeof message, format, values); // NOLINT(clang-analyzer-valist.Uninitialized)
  va_end(values);
  SEXP package = PROTECT(R_FindNamespace(PROTECT(Rf_mkString("tensoropt"))));
  SEXP text = PROTECT(Rf_mkString(message));
  SEXP call = PROTECT(Rf_lang3(Rf_install("abort_input"), PROTECT(Rf_mkString("%s")), text));
  Rf_eval(call, package);
  Rf_error("%s", message);
}

static void out_of_memory(double bytes) {
  input_error(
      "The problem needs a block of %.3g GiB, which this machine cannot give. Use a smaller "
      "problem, or a smaller `memory` in tensor_control().",
      bytes / 0x1p30);
}

static void poll(Runtime *runtime) {
  R_CheckUserInterrupt();
  report_progress(runtime);
}

static SEXP run(void *data) {
  Call *call = data;
  return call->routine(&call->runtime, call->args);
}

static void finish(void *data) { runtime_finish(&((Call *)data)->runtime); }

SEXP guard_run(Routine *routine, SEXP args) {
  Host host = {.control = field(args, "control")};
  Call call = {.routine = routine, .args = args};
  runtime_start(&call.runtime, (int)field_number_or(host.control, "threads", 1),
                field_number_or(host.control, "memory", 0x1p31),
                field_number_or(host.control, "max_time", INFINITY));
  call.runtime.poll = poll;
  call.runtime.out_of_memory = out_of_memory;
  call.runtime.host = &host;
  return R_ExecWithCleanup(run, &call, finish, &call);
}

SEXP call_allow_threads(Runtime *runtime, SEXP args) {
  (void)runtime;
  (void)args;
  runtime_allow_threads();
  return R_NilValue;
}
