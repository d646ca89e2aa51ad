# make            build build/luadyne.so          make test      run the specs
# make demo       the whole job on an I-V table   make repl      Lua 5.4 with `ld` loaded
# make lint       formatters and static checks    make sanitize  the specs under ASan and UBSan
# make bench      speed beside the peers          make docs      regenerate docs/reference
#
# `make demo DATA=file NAMES="vg=GateV vd=DrainV id=DrainI"` names the columns that it cannot tell.
# Each of these but plain `make` first installs the Debian packages that it lacks;
# INSTALL_PACKAGES=no only lists them.

LUA ?= lua5.4
BUILD ?= build
CFLAGS ?= -O2 -g
LUA_INCDIR ?= /usr/include/lua5.4
LUA_LIBRARY ?= -llua5.4
PREFIX ?= /usr/local
LUADIR ?= $(PREFIX)/share/lua/5.4
LIBDIR ?= $(PREFIX)/lib/lua/5.4
INSTALL_PACKAGES ?= yes
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)

SOURCES := $(wildcard csrc/*/*.c csrc/*/*/*.c)
C_FILES := $(SOURCES) $(wildcard csrc/*/*.h csrc/*/*/*.h spec/host/*.c)
OBJECTS := $(SOURCES:csrc/%.c=$(BUILD)/%.o)

# Each of these may be given a NAME_INCDIR and a NAME_LIBDIR. LuaRocks always gives both, so the folders that the
# compiler searches anyway are dropped: naming them would change the order of its search.
DEPENDENCIES := ARPACK FFTW KLU LAPACKE OPENBLAS ZLIB
INCDIRS := $(filter-out /usr/include,$(foreach name,$(DEPENDENCIES),$($(name)_INCDIR)))
LIBDIRS := $(filter-out /usr/lib /usr/lib64 /usr/lib/%-linux-gnu,$(foreach name,$(DEPENDENCIES),$($(name)_LIBDIR)))

LANGUAGE := -std=c11 -D_POSIX_C_SOURCE=200809L -fopenmp -Icsrc $(addprefix -isystem ,$(LUA_INCDIR) $(INCDIRS))
WARNINGS := -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
  -Wfloat-conversion -Wformat=2 -Wundef
# Loops vectorise only if the compiler may ignore errno and floating-point traps; neither changes a value.
CODE := -O3 -fPIC -fvisibility=hidden -fno-math-errno -fno-trapping-math -ffp-contract=fast
LIBS := $(foreach dir,$(LIBDIRS),-L$(dir) -Wl,-rpath,$(dir)) \
  -larpack -llapacke -lopenblas -lklu -lfftw3_threads -lfftw3 -lz -lm
# OpenMP's workers outlive lua_close, so their code must stay mapped.
LINK := -shared -fopenmp -Wl,-z,nodelete

SETUP := INSTALL_PACKAGES=$(INSTALL_PACKAGES) sh .ci/setup
COMPILE := $(MAKE) -s -j$(JOBS)
RUN := LUA_PATH='$(CURDIR)/lua/?.lua;$(CURDIR)/lua/?/init.lua;;' LUA_CPATH='$(abspath $(BUILD))/?.so;;' \
  env -u LUA_PATH_5_4 -u LUA_CPATH_5_4
BUSTED ?= /usr/bin/busted
STYLUA := build/stylua/node_modules/.bin/stylua
LUA_FOLDERS := lua spec examples bench docs

.PHONY: all install test demo repl lint format sanitize bench docs clean

all: $(BUILD)/luadyne.so

$(BUILD)/luadyne.so: $(OBJECTS)
	$(CC) $(LINK) $(SANITIZE) $(LDFLAGS) -o $@ $^ $(LIBS) $(FAULTS)

$(BUILD)/threads: spec/host/threads.c
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) $(WARNINGS) $(CFLAGS) -o $@ $< $(LUA_LIBRARY)

$(BUILD)/%.o: csrc/%.c Makefile
	@mkdir -p $(@D)
	$(CC) $(LANGUAGE) $(WARNINGS) $(CFLAGS) $(CODE) $(SANITIZE) -MMD -MP -c -o $@ $<

# Processors predict the interpreter's conditional branches far better than one jump through a table.
$(BUILD)/formula/formula.o: CODE += -fno-jump-tables

install: all
	mkdir -p '$(DESTDIR)$(LIBDIR)' '$(DESTDIR)$(LUADIR)'
	cp $(BUILD)/luadyne.so '$(DESTDIR)$(LIBDIR)'
	cp -R lua/luadyne '$(DESTDIR)$(LUADIR)'

test:
	@$(SETUP) build plot test
	@$(COMPILE) all $(BUILD)/threads
	@$(RUN) LUADYNE_BUILD=$(BUILD) $(LUA) $(BUSTED) $(SPEC)

demo:
	@$(SETUP) build plot
	@$(COMPILE)
	@$(RUN) PICTURES=$(BUILD) $(LUA) examples/demo.lua $(if $(DATA),"$$DATA") $(NAMES)

repl:
	@$(SETUP) build
	@$(COMPILE)
	@$(RUN) $(LUA) -i -e 'ld = require "luadyne" print "luadyne is loaded as ld; ld.help() shows the way"'

bench:
	@$(SETUP) build bench
	@$(COMPILE)
	@$(RUN) $(LUA) bench/run.lua $(ONLY)

docs:
	@$(SETUP) build
	@$(COMPILE)
	@$(RUN) $(LUA) docs/generate.lua

sanitize:
	@$(MAKE) -s test BUILD=build/sanitize LUA='LD_PRELOAD=$(shell $(CC) -print-file-name=libasan.so) $(LUA)' \
	  SANITIZE='-O1 -fsanitize=address,undefined -fno-sanitize-recover=all' \
	  FAULTS='$(LANGUAGE) -fPIC spec/host/faults.c -Wl,--wrap=calloc -lsuitesparseconfig'

$(STYLUA):
	@$(SETUP) lint
	npm install --silent --no-save --prefix build/stylua @johnnymorganz/stylua-bin@2.5.2

lint: $(STYLUA)
	@$(SETUP) build lint
	clang-format --dry-run --Werror $(C_FILES)
	$(STYLUA) --check $(LUA_FOLDERS)
	luacheck --quiet --no-color $(LUA_FOLDERS)
	$(COMPILE) BUILD=build/strict CFLAGS=-Werror
	echo $(filter %.c,$(C_FILES)) | xargs -n 1 -P $(JOBS) sh -c 'clang-tidy --quiet "$$0" -- $(LANGUAGE) $(WARNINGS)'

format: $(STYLUA)
	clang-format -i $(C_FILES)
	$(STYLUA) $(LUA_FOLDERS)

clean:
	rm -rf build

-include $(OBJECTS:.o=.d)
