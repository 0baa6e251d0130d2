#!/bin/sh
# Builds the tarball and runs R CMD check --as-cran on it, with compiler warnings as errors. Fails on
# an error or a warning. Checks that need a network or LaTeX are off. With the argument `short`, so
# are the tests, for a caller that runs them itself.
set -eu
root=$PWD
rm -rf build/check
mkdir -p build/check
cd build/check
export MAKEFLAGS=-j2 TENSOROPT_DATA=none
export _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false
export _R_CHECK_FORCE_SUGGESTS_=false
unset NOT_CRAN
# Where a suggested package is missing, the check asks CRAN's site whether it is orphaned.
mkdir -p cran/web/packages
Rscript -e 'saveRDS(cbind(Package = "", Maintainer = ""), "cran/web/packages/packages.rds")'
export R_CRAN_WEB="file://$PWD/cran"
sh "$root/tools/copy-source.sh" source
# The build compiles the package for its vignettes. The check would note -Werror as not portable.
echo 'CFLAGS += -Wall -Wextra -pedantic -Werror' >Makevars
R_MAKEVARS_USER=$PWD/Makevars R CMD build source
R CMD check --as-cran --no-manual ${1:+--no-tests} tensoropt_*.tar.gz
! grep -E '^Status:.*(ERROR|WARNING)' tensoropt.Rcheck/00check.log
