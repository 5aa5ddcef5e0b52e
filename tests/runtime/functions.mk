# `make exhaustive` tries the runtime's functions on every float32. It takes minutes: not for CI.
EXHAUSTIVE = $(addprefix exhaustive-,sqrt exp log sin cos)
.PHONY: exhaustive $(EXHAUSTIVE)
exhaustive: $(EXHAUSTIVE)
$(EXHAUSTIVE): exhaustive-%: $(BUILD)/tests/runtime/test_functions
	$< $*
