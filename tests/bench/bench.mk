# `make bench` measures the stored controllers; docs/performance.md explains its tables.
# `make models` trains them again, with the options that each weights file records.
BENCHED = icc pmsm lane masses twostate icc_long icc_accurate quadrotor servo allocation
BENCH_MODULES = $(BENCHED:%=$(BUILD)/bench/%.so)

$(BUILD)/bench/%.so: models/%.yaml models/%.h5 $(BUILD)/certmpc
	@$(BUILD)/certmpc generate $< -o $(@D)/$* >/dev/null
	@$(CC) -O2 -march=native -shared -fPIC $(@D)/$*/$*.c -o $@

$(BUILD)/bench/bench: $(call objects,$(wildcard tests/bench/*.c)) $(BUILD)/libcertmpc.a
	@mkdir -p $(@D)
	@$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LIBRARIES) -ldl -o $@

.PHONY: bench models $(BENCHED:%=train/%)
bench: setup
	@$(MAKE) $(SIDE_BY_SIDE) $(BUILD)/bench/bench $(BENCH_MODULES)
	@$(BUILD)/bench/bench $(BUILD)/bench $(BENCHED)

TRAINING = --search cheapest --effort 2
train/icc: TRAINING += --max-cycles 15400
train/pmsm: TRAINING += --backup-rate 0.0015
train/icc_accurate train/quadrotor train/servo train/allocation: TRAINING =

models: $(BENCHED:%=train/%)
$(BENCHED:%=train/%): train/%: $(BUILD)/certmpc
	$< train models/$*.yaml $(TRAINING) -o models/$*.h5
