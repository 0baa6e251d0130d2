#!/bin/sh
# Runs the tests and a slice of the stress suite under AddressSanitizer and
# UndefinedBehaviorSanitizer, then every routine of the bridge under gctorture(). With the argument
# `short`, it keeps to the tests of stored objects and early exits, and to a thinner slice.
set -eu
. tools/variant.sh
flags='-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all'
extra_code=tools/torture-call.R
install_variant sanitize 'CC = gcc' "CFLAGS = -g1 -O1 -fno-omit-frame-pointer $flags" "LDFLAGS = $flags"

# R itself is not instrumented, so the runtime is preloaded. Leaks are valgrind's job.
sanitized() {
  with_variant sanitize LD_PRELOAD="$(gcc -print-file-name=libasan.so)" \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 "$@"
}
cases=3000 files=
[ $# = 0 ] || cases=300 files='stored|solve_control'
sanitized Rscript tools/test.R $files
sanitized Rscript stress/run.R $cases . 1
sanitized Rscript tools/torture.R
