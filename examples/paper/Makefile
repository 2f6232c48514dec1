# `make` runs the experiments and typesets paper.tex. `make SMALL=1` is a quick trial.
PYTHON ?= python3
NSM = $(PYTHON) -m nsm_bench

# The default setting, and the values that the experiments vary. The text takes them from here.
SEEDS = 20
T = 2000
D = 100
N = 10
HORIZONS = 1000,2000,4000,8000
DELAYS = 0,25,100,400
# At the default exploration rate, n / T^(1/3), a larger n would do little but explore.
SIZES = 4,6,8,10
STEP_SCALES = 0.2,1,5,25
AVERAGING = 0.001,0.01,0.1,1

ifdef SMALL
SEEDS = 3
T = 40
D = 4
N = 3
HORIZONS = 20,40
DELAYS = 0,2,4
SIZES = 3,4
STEP_SCALES = 1,5
AVERAGING = 0.01,0.1
# One value in place of each grid, so nothing is tuned.
UNTUNED = step_scale=1 algo.q=0.1 init=0.5
LAUNCHER = hydra/launcher=basic
endif

# Each default setting has its own directory, so a change to it overwrites no results.
OUT = build/T$(T)-d$(D)-n$(N)-seeds$(SEEDS)
FIGURES = $(patsubst %,$(OUT)/%.pdf,legend horizon delay size difference sensitivity orders)
TABLES = $(patsubst %,$(OUT)/%.tex,horizon delay size ablation)

.PHONY: paper parts
.DELETE_ON_ERROR:

paper: $(OUT)/paper.pdf
	@echo The paper is $<

# All that paper.tex includes. This target needs no LaTeX.
parts: $(FIGURES) $(TABLES) $(OUT)/settings.tex

# The second pass resolves the references.
LATEX = TEXINPUTS=$(OUT): pdflatex -interaction=batchmode -halt-on-error -output-directory=$(OUT)
$(OUT)/paper.pdf: paper.tex $(FIGURES) $(TABLES) $(OUT)/settings.tex
	$(LATEX) $< && $(LATEX) $< || { grep -A 4 '^!' $(OUT)/paper.log; exit 1; }

$(OUT)/settings.tex: Makefile
	mkdir -p $(OUT)
	printf '\\def\\%s{%s}\n' Seeds $(SEEDS) Horizon $(T) Delay $(D) Size $(N) Small '$(SMALL)' > $@

# Experiments. When an input changes, make repeats the command, and nsm_bench reuses every run
# that the change does not affect. nsm_bench refuses to replace runs with another config, so after
# changing a fixed value in conf/, delete the directory of each experiment that uses it.
INPUTS = learner.py $(wildcard conf/*/*.yaml) Makefile
RUNS = $(OUT)/runs
COMMON = --config-dir conf repeats=$(SEEDS) out=$(@D) $(LAUNCHER)
LEADERBOARD = $(NSM) leaderboard $(COMMON) suite=paper overwrite=tables $(UNTUNED)

$(RUNS)/horizon/entries.csv: $(INPUTS)
	$(LEADERBOARD) rounds=$(HORIZONS) delay=$(D) adversary.n=$(N)

$(RUNS)/delay/entries.csv: $(INPUTS)
	$(LEADERBOARD) rounds=$(T) delay=$(DELAYS) adversary.n=$(N)

$(RUNS)/size/entries.csv: $(INPUTS)
	$(LEADERBOARD) rounds=$(T) delay=$(D) adversary.n=$(SIZES)

$(RUNS)/ablation/entries.csv: $(INPUTS)
	$(LEADERBOARD) rounds=$(T) delay=$(D) adversary.n=$(N) algo=ours \
	    algo.centred=true,false algo.pooled=true,false ablate=algo.centred,algo.pooled

$(RUNS)/orders/entries.csv: $(INPUTS)
	$(LEADERBOARD) rounds=$(T) delay=$(D) adversary.n=$(N) adversary=baskets

$(RUNS)/sensitivity/sweep.csv: $(INPUTS)
	$(NSM) $(COMMON) experiment=sensitivity rounds=$(T) delay=$(D) adversary.n=$(N) \
	    step_scale=$(STEP_SCALES) algo.averaging=$(AVERAGING)

# Figures and tables. Each figure is drawn at the width that it has on the page, because scaling
# it down would shrink its text.
OPTIONS = $(wildcard options/*.txt)
PLOT = $(NSM) plot $(<D) @options/common.txt --out $(basename $@)
TABLE = $(NSM) table $(<D) @options/common.txt --out $@
KEY_horizon = rounds
KEY_delay = delay
KEY_size = adversary.n

$(OUT)/horizon.pdf $(OUT)/delay.pdf $(OUT)/size.pdf: $(OUT)/%.pdf: $(RUNS)/%/entries.csv $(OPTIONS)
	$(PLOT) --against $(KEY_$*) --log --legend none --width 2.2 --height 1.7

$(OUT)/legend.pdf: $(RUNS)/horizon/entries.csv $(OPTIONS)
	$(PLOT) --against rounds --legend only --width 3.25

$(OUT)/horizon.tex $(OUT)/delay.tex $(OUT)/size.tex: $(OUT)/%.tex: $(RUNS)/%/entries.csv $(OPTIONS)
	$(TABLE) --slope $(KEY_$*) --label algo=Learner

$(OUT)/difference.pdf: $(RUNS)/delay/entries.csv $(OPTIONS)
	$(PLOT) --against delay --versus algo=ours --width 3.25 --height 1.9

$(OUT)/ablation.tex: $(RUNS)/ablation/entries.csv $(OPTIONS)
	$(TABLE) @options/ablation.txt

$(OUT)/sensitivity.pdf: $(RUNS)/sensitivity/sweep.csv $(OPTIONS)
	$(PLOT) @options/sensitivity.txt --width 3.25 --height 1.9 \
	    --where step_scale=$(STEP_SCALES) --where algo.averaging=$(AVERAGING)

$(OUT)/orders.pdf: $(RUNS)/orders/entries.csv $(OPTIONS)
	$(PLOT) --width 3.25 --height 1.9
