#!/bin/sh
# Checks the layout of the given C files, or all of them, and runs clang-tidy on the sources.
set -eu
files=${*:-$(find src -name '*.[ch]')}
clang-format --dry-run --Werror $files
# The analyzer's default depth would take a third of CI's time.
printf '%s\n' $files | grep '\.c$' | xargs -r -P 2 -I {} \
  clang-tidy --quiet {} -- -Isrc -isystem "$(Rscript -e 'cat(R.home("include"))')" \
  -Wall -Wextra -pedantic -fno-caret-diagnostics -Xclang -analyzer-config -Xclang max-nodes=20000
