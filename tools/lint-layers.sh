#!/bin/sh
# Checks that each folder of src/ includes only its own headers and those of the folders before it
# in this list, and that only the bridge sees R's objects.
set -eu
layers='kernels base design problems problems/custom problems/lagrangian linear steps run
  methods methods/paper methods/settle
  regression regression/rows regression/fit
  transport/clouds transport/costs transport/entropic transport/plans transport/barycenter transport/exact bridge .'
cd src
find . -name '*.[ch]' | sort | xargs awk -v layers="$(echo $layers)" '
  function folder(path) {
    sub(/^\.\//, "", path)
    return sub(/\/[^\/]*$/, "", path) ? path : "."
  }
  function fault(text) { print "src/" substr(FILENAME, 3) ":" FNR ": " text; failed = 1 }
  BEGIN { count = split(layers, names, " "); for (k = 1; k <= count; k++) rank[names[k]] = k }
  FNR == 1 { own = folder(FILENAME); if (!(own in rank)) fault("the folder is no known layer") }
  /^#(include|define LOOPS_FILE) "/ {
    split($0, parts, "\"")
    if (rank[folder(parts[2])] > rank[own]) fault("includes " parts[2] " from a higher layer")
  }
  /^#include <Rinternals/ && rank[own] < rank["bridge"] { fault("only the bridge may see a SEXP") }
  END { exit failed }'
