# make install PREFIX=DIR [DESTDIR=DIR]    builds with Cargo and installs DIR/lib/brickyard/libgc.so.1
# make install PREFIX=DIR BUILT=DIR        installs the library that Cargo has left in BUILT

PREFIX ?= /usr/local
CARGO ?= cargo
CARGO_TARGET_DIR ?= ../../target

# A folder of its own, so that only programs that ask for it get it. A relative PREFIX is taken from
# where make was started, not from where -C took it.
folder := $(DESTDIR)$(if $(filter /%,$(firstword $(PREFIX))),,$(PWD)/)$(PREFIX)/lib/brickyard

.PHONY: build install

build:
	$(CARGO) rustc --profile library -p brickyard-libgc --crate-type cdylib --target-dir "$(CARGO_TARGET_DIR)"

install: $(if $(BUILT),,build)
	install -D -m 755 "$(or $(BUILT),$(CARGO_TARGET_DIR)/library)/libbrickyard_libgc.so" "$(folder)/libgc.so.1"
