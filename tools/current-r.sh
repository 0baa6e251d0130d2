#!/bin/sh
# Runs the tests and then R CMD check --as-cran on the newest R for which conda-forge has built the
# packages below. An argument filters the test files by name, and leaves the check out. With
# --fastglm it runs that part of bench/glm.R instead, as fastglm needs a current R.
set -eu
command -v micromamba >/dev/null || {
  echo "Install micromamba first: https://mamba.readthedocs.io" >&2
  exit 1
}
prefix=$PWD/build/conda
# The tests of the other suggested packages skip.
packages="base cli bit64 boot broom data.table future future.apply generics haven knitr lpsolve mass
  matchit matrix mgcv mirai progressr quadprog rmarkdown sandwich survey survival testthat tibble withr"
[ "${1:-}" != --fastglm ] || packages="$packages fastglm"

if [ "${INSIDE_CONDA:-}" != "$prefix" ]; then
  [ -d "$prefix/conda-meta" ] && action=install || action=create
  micromamba $action -y -q -p "$prefix" -c conda-forge --override-channels pandoc qpdf \
    $(printf 'r-%s\n' $packages)
  # Packages and flags of the system's R must not reach this one.
  exec env -u R_LIBS -u R_MAKEVARS_USER R_LIBS_USER=none R_LIBS_SITE=none INSIDE_CONDA="$prefix" \
    micromamba run -p "$prefix" sh "$0" "$@"
fi

. tools/variant.sh
Rscript -e 'writeLines(R.version.string)'
install_variant current-r 'CFLAGS += -Wall -Wextra -pedantic -Werror'
if [ "${1:-}" = --fastglm ]; then
  with_variant current-r Rscript bench/glm.R fastglm
  exit
fi
with_variant current-r Rscript tools/test.R "$@"
[ $# -gt 0 ] || sh tools/check.sh
