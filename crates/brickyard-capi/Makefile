# make install PREFIX=DIR [DESTDIR=DIR]    builds with Cargo and installs
# make install PREFIX=DIR BUILT=DIR        installs the libraries that Cargo has left in BUILT

PREFIX ?= /usr/local
CARGO ?= cargo
CARGO_TARGET_DIR ?= ../../target

# Relative to where make was started, not to where -C took it.
prefix := $(shell realpath -ms -- "$(if $(filter /%,$(firstword $(PREFIX))),,$(PWD)/)$(PREFIX)")
root := $(DESTDIR)$(prefix)
libraries := $(or $(BUILT),$(CARGO_TARGET_DIR)/release)
version := $(shell sed -n 's/^.define BRICKYARD_VERSION "\(.*\)"/\1/p' include/brickyard.h)

.PHONY: build install

build:
	$(CARGO) build --release -p brickyard-capi --target-dir "$(CARGO_TARGET_DIR)"

install: $(if $(BUILT),,build)
	install -d "$(root)/include" "$(root)/lib/pkgconfig"
	install -m 644 include/brickyard.h "$(root)/include"
	install -m 644 "$(libraries)/libbrickyard_capi.a" "$(root)/lib/libbrickyard.a"
	install -m 755 "$(libraries)/libbrickyard_capi.so" "$(root)/lib/libbrickyard.so.0"
	ln -sf libbrickyard.so.0 "$(root)/lib/libbrickyard.so"
	{ echo "prefix=$(prefix)" | sed 's/ /\\ /g'; sed 's/@VERSION@/$(version)/' brickyard.pc.in; } \
		> "$(root)/lib/pkgconfig/brickyard.pc"
