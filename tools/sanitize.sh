#!/bin/sh
# Runs the tests under AddressSanitizer and UndefinedBehaviorSanitizer, then every routine of the
# bridge under gctorture(). With the argument `short`, it runs only the tests that reach the most C.
set -eu
. tools/variant.sh
flags='-fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all'
extra_code=tools/torture-call.R
install_variant sanitize 'CC = gcc' "CFLAGS = -g -O1 -fno-omit-frame-pointer $flags" "LDFLAGS = $flags"

# R itself is not instrumented, so the runtime is preloaded. Leaks are valgrind's job.
sanitized() {
  with_variant sanitize LD_PRELOAD="$(gcc -print-file-name=libasan.so)" \
    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 "$@"
}
sanitized Rscript tools/test.R ${1:+'propert|damaged|stored|solve_control'}
sanitized Rscript tools/torture.R
