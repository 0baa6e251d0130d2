# Compiles all the C code for Windows, and runs the core under Wine behind driver.c. There is no R
# for Windows here: the bridge is compiled against this machine's headers, but not linked.
OUT = build/windows
CROSS = x86_64-w64-mingw32-
WINE ?= /usr/lib/wine/wine64
# R's own flags on Windows, and then ours.
FLAGS := -O2 -mfpmath=sse -msse2 -mstackrealign -fopenmp -Wall -Wextra -pedantic -Werror -MMD \
  -Isrc -isystem $(shell Rscript -e 'cat(R.home("include"))')

ALL := $(patsubst %.c,$(OUT)/%.o,$(shell find src -name '*.c'))
CORE = $(filter-out $(OUT)/src/bridge/% $(OUT)/src/init.o,$(ALL))
DRIVER = $(OUT)/tools/windows/driver.o $(OUT)/tools/windows/lapack.o

# Wine's folder links to the root, so it stays out of the project, which other tools walk.
check: $(ALL) $(OUT)/driver.exe
	! $(CROSS)objdump -d $(CORE) | grep -E 'vmov(ap[sd]|dqa(32|64)?) .*[yz]mm'
	export WINEPREFIX=$$(mktemp -d) WINEDEBUG=-all; $(WINE) $(OUT)/driver.exe; status=$$?; \
	  $(dir $(WINE))wineserver -w; rm -rf "$$WINEPREFIX"; exit $$status

$(OUT)/driver.exe: $(DRIVER) $(CORE)
	rm -f $(OUT)/core.a
	$(CROSS)ar qcs $(OUT)/core.a $(CORE)
	$(CROSS)gcc -static -fopenmp -o $@ $(DRIVER) $(OUT)/core.a

$(OUT)/%.o: %.c
	mkdir -p $(@D)
	$(CROSS)gcc $(FLAGS) -c -o $@ $<

-include $(ALL:.o=.d) $(DRIVER:.o=.d)
