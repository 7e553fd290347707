# Builds build/crosslayer-ns3. In the repository's root, `make ns3` builds and runs it.
CXXFLAGS ?= -O1
FLAGS := -std=c++17 -Wall -Wextra -I. -Ibridge
# Debian's pkg-config files for ns-3 are malformed, so the libraries are named here.
NS3_LIBS ?= -lns3-wifi -lns3-propagation -lns3-mobility -lns3-network -lns3-core
SOURCES := $(wildcard bridge/*.cc scenario/*.cc)
HEADERS := $(wildcard bridge/*.h scenario/*.h)

# The Debian package $(2), if the header $(1) is not found.
unless_found = $(shell $(CXX) $(FLAGS) $(CPPFLAGS) -M -include $(1) -x c++ /dev/null > /dev/null 2>&1 || echo $(2))
MISSING = $(strip $(call unless_found,ns3/assert.h,libns3-dev) \
	$(call unless_found,curl/curl.h,libcurl4-openssl-dev) $(call unless_found,nlohmann/json_fwd.hpp,nlohmann-json3-dev))

.PHONY: packages lint

build/crosslayer-ns3: build/all.cc $(SOURCES) $(HEADERS) Makefile | packages
	@echo "Compiling the ns-3 program, which takes about half a minute." >&2
	$(CXX) $(FLAGS) $(CPPFLAGS) $(CXXFLAGS) $< -o $@ $(LDFLAGS) $(NS3_LIBS) -lcurl

# One translation unit reads ns-3's large headers once, and not once for each file.
build/all.cc: bridge scenario
	mkdir -p build
	printf '#include "%s"\n' $(SOURCES) > $@

packages:
	@missing="$(MISSING)"; [ -z "$$missing" ] || { \
		echo "This example needs $$missing. On Debian 12, run:" >&2; \
		echo "    sudo apt-get install --no-install-recommends $$missing" >&2; exit 1; }

lint: build/all.cc | packages
	clang-format --dry-run --Werror $(SOURCES) $(HEADERS)
	clang-tidy --quiet $< -- $(FLAGS) $(CPPFLAGS)
