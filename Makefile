BUILD ?= build
CFLAGS ?= -O2 -g
PACKAGES = yaml-0.1 hdf5 jansson libzip
WARNINGS = -Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla \
           -Wformat=2 -Wundef -Wfloat-conversion $(if $(WERROR),-Werror)
# The host reference must round as the module does, so nothing may be fused.
LANGUAGE = -std=c11 -D_XOPEN_SOURCE=700 -ffp-contract=off
INCLUDES := -Igenerator -I. -I$(BUILD) \
            $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(PACKAGES) 2>/dev/null))
# GSL's own BLAS comes before OpenBLAS, whose kernels round differently from one processor to the
# next: emitted constants must not depend on the machine. Only training calls OpenBLAS.
LIBRARIES := -lgsl -Wl,--push-state,--no-as-needed -lgslcblas -Wl,--pop-state -lopenblas -lglpk \
             $(shell pkg-config --libs $(PACKAGES) 2>/dev/null) -lm -pthread

CLI_SOURCES := $(sort $(wildcard generator/cli/*.c))
LIBRARY_SOURCES := $(filter-out $(CLI_SOURCES),$(sort $(wildcard generator/*/*.c)))
TEST_SOURCES := $(sort $(wildcard tests/*/test_*.c))
TEST_SUPPORT := $(filter-out $(TEST_SOURCES),$(sort $(wildcard tests/support/*.c)))
EMBEDDED := $(sort $(shell find templates runtime targets -type f))
COMMANDS := $(patsubst generator/cli/command_%.c,%,$(filter generator/cli/command_%,$(CLI_SOURCES)))
TESTS := $(TEST_SOURCES:%.c=$(BUILD)/%)
objects = $(1:%.c=$(BUILD)/%.o)

.PHONY: all clean run-tests FORCE
.SECONDARY:
all: $(BUILD)/certmpc

$(BUILD)/certmpc: $(call objects,$(CLI_SOURCES)) $(BUILD)/libcertmpc.a
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -o $@

$(BUILD)/libcertmpc.a: $(call objects,$(LIBRARY_SOURCES))
	@rm -f $@
	@$(AR) rcs $@ $^

$(BUILD)/%.o: %.c
	@mkdir -p $(@D)
	@echo "CC $<"
	@$(CC) $(LANGUAGE) $(WARNINGS) $(INCLUDES) $(CPPFLAGS) $(CFLAGS) -MMD -MP -c $< -o $@

replace_if_changed = cmp -s $@.new $@ && rm $@.new || mv $@.new $@

$(BUILD)/generator/cli/commands.o: $(BUILD)/commands.inc
$(BUILD)/commands.inc: FORCE
	@mkdir -p $(@D)
	@for name in $(COMMANDS); do echo "COMMAND($$name)"; done >$@.new; $(replace_if_changed)

$(BUILD)/generator/support/embedded.o: $(BUILD)/embedded.inc
$(BUILD)/embedded.inc: FORCE
	@mkdir -p $(@D)
	@for file in $(EMBEDDED); do \
	    echo "{\"$$file\", (const char *)(const unsigned char[]){"; \
	    od -An -v -tu1 $$file | sed 's/[0-9][0-9]*/&,/g'; echo "0}},"; \
	done >$@.new; $(replace_if_changed)

$(TESTS): %: %.o $(call objects,$(TEST_SUPPORT)) $(BUILD)/libcertmpc.a
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ -lcmocka $(LIBRARIES) -o $@

run-tests: $(BUILD)/certmpc $(TESTS)
	@failed=0; for test in $(TESTS); do CERTMPC=$(abspath $<) $$test || failed=1; done; exit $$failed

clean:
	rm -rf $(BUILD)

-include $(wildcard tests/*/*.mk) $(wildcard $(BUILD)/*/*/*.d)
