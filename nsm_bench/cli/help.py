"""--help, built from the schema and conf/ so that it cannot fall behind them."""

import textwrap
from typing import Any

from nsm_bench.config.catalogue import CONF, Catalogue
from nsm_bench.config.targets import keys_of_target
from nsm_bench.experiment import Experiment
from nsm_bench.keys.kinds import keys_of
from nsm_bench.keys.settings import GROUPS, as_typed

INTRODUCTION = """\
Online set-function minimisation with delayed feedback.

Usage
  python -m nsm_bench [key=value ...]         one run: writes regret.csv and summary.json
  python -m nsm_bench -m key=a,b,c [...]      a sweep on all cores, with a folder for each job
  python -m nsm_bench plot FOLDER             draw any runs or sweeps (see plot --help)
  python -m nsm_bench figures [key=value ...] the paper's Figures 1 to 3
  python -m nsm_bench rates | rivals | leaderboard

Examples
  python -m nsm_bench algo=dbagd delay=2000
  python -m nsm_bench -m step_scale=1,0.5,0.2 repeats=10 out=results/steps
  python -m nsm_bench algo=adaptive adversary=regression schedule=trace
  python -m nsm_bench algo._target_=mine.Learner algo.rate=0.1
  python -m nsm_bench experiment=rivals

Options
  -m, --multirun     sweep over every key that has several values
  --cfg job          print the resolved config and stop
  --config-dir DIR   also look for YAML files in DIR/algo, DIR/adversary and so on
  --version          print the version
  hydra/launcher=    joblib (the default), basic, slurm or submitit_local
  HYDRA_FULL_ERROR=1 in the environment shows the traceback of an error"""


def help_text(catalogue: Catalogue) -> str:
    defaults = catalogue.defaults({})
    lines = [INTRODUCTION, "", "Keys, with their defaults"]
    for name, about in keys_of(Experiment).items():
        lines += _entry(f"{name}={as_typed(defaults[name])}", _explanation(about))
    for group in GROUPS:
        lines += ["", f"{group} (default: {defaults[group]['name']})"]
        explanations: dict[str, dict[str, list[str]]] = {}
        for option in catalogue.options(group):
            values = catalogue.defaults({group: option})[group]
            keys = keys_of_target(group, values["_target_"])
            settings = " ".join(f"{name}={as_typed(values.get(name))}" for name in keys)
            lines += _entry(f"{group}={option}", _description(group, option))
            lines += _entry("", f"[{settings}]") if settings else []
            for name, about in keys.items():
                explanations.setdefault(name, {}).setdefault(_explanation(about), []).append(option)
        for name, texts in explanations.items():
            for text, options in texts.items():
                owners = f"{', '.join(options)}: " if len(texts) > 1 else ""
                lines += _entry(f"{group}.{name}", owners + text)
    return "\n".join(lines)


def _description(group: str, option: str) -> str:
    file = CONF / group / f"{option}.yaml"
    content = file.read_text(encoding="utf-8").splitlines() if file.exists() else []
    comments = (line[2:] for line in content if line.startswith("# ") and "@package" not in line)
    return next(comments, "from --config-dir")


def _explanation(about: Any) -> str:
    return f"{about['meaning']} ({about['kind'].allowed})"


def _entry(name: str, text: str) -> list[str]:
    first = f"  {name}".ljust(31) + " "
    return textwrap.wrap(text, 100, initial_indent=first, subsequent_indent=" " * 32)
