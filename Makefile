# Each target installs what it lacks. Everything that is built goes under build/.
LIBRARY = $(CURDIR)/build/library
export R_LIBS := $(LIBRARY)$(if $(R_LIBS),:$(R_LIBS))
export TENSOROPT_DATA := $(abspath $(or $(TENSOROPT_DATA),../shared/data))
export OPENBLAS_NUM_THREADS ?= 1

NEED = sh tools/install-deps.sh
SUGGESTED = bit64 boot broom data.table future future.apply generics haven knitr lpSolve MASS MatchIt \
  Matrix mgcv progressr quadprog rmarkdown sandwich survey survival testthat tibble withr
LINTERS = lintr clang-format:clang-format clang-tidy:clang-tidy
CHECKERS = pandoc:pandoc qpdf:qpdf
BENCHES = transport transport-alone transport-large exact scaling toolbox regression glm sharded \
  weights weights-bounds coverage constraints paper callbacks bounds

.PHONY: demo install suggested ci-needs test stress lint check sanitize valgrind matrix current-r arm64 \
  windows bench vignettes glm-examples generate clean

demo: install
	Rscript tools/demo.R build/demo.png

install:
	@$(NEED) cli
	MAKEFLAGS=-j2 R CMD INSTALL --library='$(LIBRARY)' . >build/install.log 2>&1 \
	  || { cat build/install.log; exit 1; }

# Debian does not package ebal. Where CRAN cannot supply it either, its test skips.
suggested:
	@$(NEED) cli $(SUGGESTED)
	-@$(NEED) ebal

# All that CI needs, in one go.
ci-needs:
	@$(NEED) cli $(SUGGESTED) $(LINTERS) $(CHECKERS)

# FILTER=name runs the test files whose names match.
test: install suggested
	@Rscript tools/test.R $(FILTER)

# CASES=500 shortens it, FAMILY=name picks the families whose names match, and SEED is the first seed.
stress: install suggested
	@Rscript stress/run.R '$(or $(CASES),100000)' '$(or $(FAMILY),.)' '$(or $(SEED),1)'

lint: install suggested
	@$(NEED) $(LINTERS)
	Rscript tools/lint.R
	sh tools/lint-c.sh
	sh tools/lint-layers.sh

# SHORT=1 leaves out the tests.
check: suggested
	@$(NEED) $(CHECKERS)
	sh tools/check.sh $(if $(SHORT),short)

# SHORT=1 runs the part that CI runs.
sanitize: suggested
	sh tools/sanitize.sh $(if $(SHORT),short)

valgrind: install suggested
	@$(NEED) valgrind:valgrind
	sh tools/valgrind.sh

matrix: suggested
	@$(NEED) clang:clang :libomp-dev :libopenblas0-pthread
	sh tools/matrix.sh

# Every glm() example of stats, MASS, boot and survey, against glm.fit().
glm-examples: install suggested
	Rscript tools/glm-examples.R

# On conda-forge's R. FILTER=name runs those tests, and leaves the check out.
current-r:
	sh tools/current-r.sh $(FILTER)

# Under emulation. FILTER=name runs those tests.
arm64:
	@$(NEED) cli aarch64-linux-gnu-gcc:gcc-aarch64-linux-gnu :libc6-dev-arm64-cross \
	  qemu-aarch64:qemu-user
	sh tools/arm64.sh $(FILTER)

windows:
	@$(NEED) x86_64-w64-mingw32-gcc:gcc-mingw-w64-x86-64-win32 :wine64
	$(MAKE) -s -j2 -f tools/windows/Makefile check

# BENCHES="transport glm" runs only those.
bench: install suggested
	@$(NEED) biglm glmnet speedglm rwig T4transport :python3-pot :libopenblas0-pthread
	for name in $(BENCHES); do Rscript bench/$$name.R || exit 1; done

# ONLY=name remakes one.
vignettes: install suggested
	Rscript tools/vignettes.R $(ONLY)

# Run after adding a C file, an include, a routine or an export.
generate:
	@$(NEED) cli roxygen2
	Rscript tools/generate.R

clean:
	rm -rf build src/*.so src/*.o src/*/*.o src/*/*/*.o
