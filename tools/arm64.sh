#!/bin/sh
# Cross-compiles the package for arm64, checks that its vector loops use NEON, and runs the tests on
# Debian's R for arm64 under qemu. An argument filters the test files by name. The arm64 packages are
# unpacked into build/, and the system's own are left as they are.
set -eu
. tools/variant.sh
top=$PWD/build/arm64-root
root=$top/root
home=$root/usr/lib/R
libraries=$root/usr/lib/aarch64-linux-gnu
# The tests of the other suggested packages skip.
packages="r-base-core libblas3 liblapack3 r-cran-cli r-cran-testthat r-cran-withr r-cran-mass
  r-cran-matrix r-cran-lpsolve r-cran-generics"

private_apt() {
  apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Dir::State="$top/state" \
    -o Dir::State::status="$top/state/status" -o Dir::Cache="$top/cache" \
    -o APT::Sandbox::User="$(id -un)" "$@"
}

# Replaces a program by a script that runs it under qemu.
emulate() {
  mv "$1" "$1.arm64"
  printf '#!/bin/sh\nexec qemu-aarch64 -L "%s" -E LD_LIBRARY_PATH="%s" "%s" "$@"\n' \
    "$root" "$home/lib:$libraries/blas:$libraries/lapack" "$1.arm64" >"$1"
  chmod +x "$1"
}

unpack_r() {
  rm -rf "$top"
  mkdir -p "$top/state/lists/partial" "$top/cache/archives/partial" "$root"
  : >"$top/state/status"
  private_apt update
  private_apt install -y --download-only --no-install-recommends $packages
  for archive in "$top"/cache/archives/*.deb; do dpkg -x "$archive" "$root"; done
  find "$root" -type l -lname '/*' | while read -r link; do
    ln -sfn "$root$(readlink "$link")" "$link"
  done
  # Installing the package would have put this file in place.
  [ -e "$root/etc/R/Renviron" ] || cp "$home/etc/Renviron.ucf" "$root/etc/R/Renviron"
  sed -i -E "s#=/usr/(lib|share)/R#=$root/usr/\1/R#" "$home/bin/R"
  emulate "$home/bin/exec/R"
  emulate "$home/bin/Rscript"
  touch "$top/ready"
}

[ -e "$top/ready" ] || unpack_r
install_variant arm64 'CC = aarch64-linux-gnu-gcc' \
  'CFLAGS = -O2 -Wall -Wextra -pedantic -Werror' 'SHLIB_LD = $(CC)' "LIBR = -L$home/lib -lR" \
  "LAPACK_LIBS = -L$libraries/lapack -l:liblapack.so.3" 'BLAS_LIBS =' 'FLIBS = -lm'

echo "Arithmetic and comparisons on NEON vectors, in instructions:"
for source in $(cd src && grep -rl 'include "kernels/instantiate.h"' --include='*.c'); do
  count=$(aarch64-linux-gnu-objdump -d "build/arm64/source/src/${source%.c}.o" |
    grep -cE 'f(mla|mls|mul|add|sub|cmeq)[[:space:]]+v[0-9]+\.(2d|4s)') || true
  echo "  $source: $count"
  [ "$count" -gt 0 ]
done

export RHOME="$home" R_LIBS="$PWD/build/arm64/library" R_LIBS_SITE="$home/site-library"
export R_LIBS_USER=none
unset R_HOME
"$home/bin/Rscript" -e 'writeLines(R.version$platform)'
"$home/bin/Rscript" tools/test.R "$@"
