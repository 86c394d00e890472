# The engine without Node, under the sanitizers. Linux only. From the repository's root, after
# npm run build has written the circuits:
#
#   make -C test/native -j2 memory    every kernel at guard pages, under ASan and UBSan
#   make -C test/native -j2 threads   the threaded path under TSan
#   make -C test/native -j2 arm       the ARM kernels at guard pages, built by clang, under qemu
#   make -C test/native -j2 fuzz      libFuzzer for FUZZ_SECONDS, under ASan and UBSan

FUZZ_SECONDS ?= 15
BUILD ?= build

CXX := clang++
CXXFLAGS := -std=c++17 -O1 -gline-tables-only -pthread -Wall -Wextra -Werror -MMD -MP
# At -O1 clang may decline a loop's request to be unrolled, and would warn of it.
CXXFLAGS += -Wno-pass-failed
# Unrolled in full and instrumented, Horner's rule and the circuits take minutes to compile.
ASAN := -fsanitize=address,undefined -fno-sanitize-recover=all -DSHARDWRIGHT_UNROLLED_TERMS=4
ASAN += -DSHARDWRIGHT_GATES_ARE_CALLS
TSAN := -fsanitize=thread
ARM := --target=aarch64-linux-gnu

# One valid input for fuzz_program.cc: five blocks of 200 bytes, and a step of each kind.
SEED_HEAD := \0\0\0\0\310\0\377\0\1\5\1
SEED_STEPS := \0\5\2\0\1\1\1\1\5\2\340\3\2\2\0\0\0\1\3\4\2\3\1\3\0\1
# Transforms of two layers, on bytes and on split words. Their field's constants follow, as zeros.
SEED_BYTES := $(SEED_HEAD)\4\0\2\2\1\0\1\2\340\0\5\2\3\1\4\1\3
SEED_WORDS := \0\0\0\200\300\0\377\0\1\5\1\4\1\2\2\1\0\1\2\340\0\5\2\3\1\4\1\3
# The circuit for 2+2 on the first kernel with shuffles, and a Cauchy product.
SEED_MATRICES := \0\7\0\0\310\0\377\0\1\5\1\5\0\2\2\0\1\2\3\340\340\3\2\2\3\0\6\2\1\0\1\4\340\0\1\2\3\5\1

FOLDERS := $(addprefix ../../native/,checksums cpu executor program)
vpath %.cc $(FOLDERS) ../../native/isa
objects = $(patsubst %.cc,$(BUILD)/$(1)/%.o,$(notdir $(2)))
CORE := $(wildcard $(FOLDERS:=/*.cc))
KERNELS := $(wildcard ../../native/isa/*.cc)

.PHONY: all memory threads arm fuzz
all: memory threads arm fuzz

memory: $(BUILD)/memory_test
	$<
threads: $(BUILD)/threads_test
	TSAN_OPTIONS=halt_on_error=1 $<
arm: $(BUILD)/arm_test
	qemu-aarch64 -L /usr/aarch64-linux-gnu $<
fuzz: $(BUILD)/fuzz_program
	mkdir -p $(BUILD)/corpus
	printf '$(SEED_HEAD)$(SEED_STEPS)' > $(BUILD)/corpus/seed
	{ printf '$(SEED_BYTES)'; head -c 136 /dev/zero; } > $(BUILD)/corpus/bytes
	{ printf '$(SEED_WORDS)'; head -c 528 /dev/zero; } > $(BUILD)/corpus/words
	printf '$(SEED_MATRICES)' > $(BUILD)/corpus/matrices
	$< -max_total_time=$(FUZZ_SECONDS) -max_len=768 -timeout=60 -verbosity=0 -print_funcs=0 \
	  -artifact_prefix=$(BUILD)/ $(BUILD)/corpus

$(BUILD)/memory_test: $(call objects,asan,memory_test.cc $(CORE) $(KERNELS))
	$(CXX) $(ASAN) -pthread $^ -o $@
$(BUILD)/arm_test: $(call objects,arm,memory_test.cc $(CORE) $(KERNELS))
	$(CXX) $(ARM) -pthread $^ -o $@
# One kernel is enough here, and the portable one has no access that TSan cannot see.
$(BUILD)/threads_test: $(call objects,tsan,threads_test.cc batch.cc checksum.cc circuit.cc executor.cc \
                                           program.cc tables.cc thread_pool.cc transform.cc int64.cc)
	$(CXX) $(TSAN) -pthread $^ -o $@
# The kernels are checked but do not guide the search, which their unrolled loops would swamp.
$(BUILD)/fuzz_program: $(call objects,fuzz,fuzz_program.cc $(CORE)) $(call objects,asan,$(KERNELS))
	$(CXX) $(ASAN) -fsanitize=fuzzer -pthread $^ -o $@

define variant
$(BUILD)/$(1)/%.o: %.cc Makefile
	@mkdir -p $$(@D)
	@$(CXX) $(CXXFLAGS) $(2) -c $$< -o $$@
endef
$(eval $(call variant,asan,$$(ASAN)))
$(eval $(call variant,fuzz,$$(ASAN) -fsanitize=fuzzer-no-link))
$(eval $(call variant,tsan,$$(TSAN)))
$(eval $(call variant,arm,$$(ARM)))

-include $(wildcard $(BUILD)/*/*.d)
