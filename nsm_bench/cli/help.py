"""--help, built from the declared keys and conf/ so that it cannot fall behind them."""

import importlib
import inspect
import textwrap
from collections.abc import Mapping

from nsm_bench.config.composition import Composition
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.hydra_files import CONF, ConfigFiles
from nsm_bench.config.targets import keys_of_target, locate, parameters_of
from nsm_bench.support.keys.kinds import declared_keys
from nsm_bench.support.keys.settings import GROUPS, format_value

FIRST_SCREEN = """\
Online set-function minimisation with delayed feedback, after Lin, Pacchiano, Yu and Jordan (2022).
Each line follows python -m nsm_bench.

Reproduce the paper
  figures                                     Figures 1 to 3, into results/figures
  figures delay=100,200 step_scale=1,5        the same at your own delays and steps
  rates                                       its theorems, against measured regret
Change a setting, and look inside
  algo=dbagd delay=500 eta=0.01 mu=0.2        one run of oagd, doagd, bagd or dbagd
  adversary.n=20 rounds=5000 repeats=10       the size of the problem, the horizon, the seeds
  delay=500 record_state=true out=run         also record x and the feedback that waits
  plot run --state                            and draw them
  -m algo=doagd,dbagd delay=0,500 out=sweep   every combination, on all cores
  plot sweep                                  add --width 3.25 for a column of a paper
  table sweep --columns delay                 add --out t.tex for LaTeX
Try your own learner
  algo=mine.Idea                              a class in mine.py with x and step(t, g)
  figures algo=mine.Idea                      beside the paper's curves
  leaderboard algo=mine.Idea,doagd            tuned alike, and compared on twelve losses

--help all lists every command, key, learner, loss and schedule.
--help after a command, or after algo=…, adversary=… or schedule=…, gives its details."""

INTRODUCTION = """\
Online set-function minimisation with delayed feedback: python -m nsm_bench …
  algo=dbagd delay=2000         one run: writes regret.csv and summary.json
  -m step_scale=1,0.5,0.2       a sweep on all cores; hydra/launcher=slurm sends it to a cluster
  figures, rates, rivals        the paper's Figures 1 to 3; its theorems; its rivals' experiment
  leaderboard algo=…            any learners, tuned and compared on a suite of losses and delays
  plot, table, report FOLDER    draw any runs; tabulate them; put them on one page to explore
  … --help                      the details of a command, or of algo=…, adversary=… or schedule=…
  --cfg job|hydra|all           print the config; also Hydra's --resolve, -p, -cn, -cp and -cd"""

STUDY = """\
python -m nsm_bench {} [key=value ...]

{}
Other keys pass through to every run, as in repeats=100, and so do Hydra's flags and launchers.
Results go to `out`, or else to a folder under results/ named after the study and its overrides.
A study that was stopped resumes when it is run again.
To drop rows from the tables in `out`, add overwrite=tables, which reuses the finished runs.
overwrite=true runs everything again."""

FAMILIES = {
    "paper": "algo: the paper's learners (Lin et al. 2022)",
    "rival": "algo: published rivals",
    "ours": "algo: ours, with nothing to tune",
    "yours": "algo: yours",
}
OWN = "one of those below, or module.name for your own code"


def of_study(command: str, module: str) -> str:
    return STUDY.format(command, importlib.import_module(module).__doc__)


def of_parts(texts: Mapping[str, str], config_files: ConfigFiles) -> str:
    typed = {k: v for k, v in texts.items() if k.removesuffix("._target_") in GROUPS}
    parts = [_details(k, one, config_files) for k, text in typed.items() for one in text.split(",")]
    return "\n\n".join(parts)


def overview(config_files: ConfigFiles) -> str:
    defaults = config_files.defaults({})
    lines = [INTRODUCTION, "", "Keys, with their defaults"]
    lines += [_entry(f"{group}={defaults[group]['name']}", OWN) for group in GROUPS]
    for name, about in declared_keys(Experiment).items():
        lines.append(_entry(f"{name}={format_value(defaults[name])}", about["meaning"]))
    lines.append(_entry("experiment=null", "a file of settings in conf/experiment, such as rivals"))
    sections: dict[str, list[str]] = {title: [] for title in FAMILIES.values()}
    for group in GROUPS:
        for option in sorted(set(config_files.options(group)) - {"custom"}):
            title = group
            if group == "algo":
                built_in = (CONF / group / f"{option}.yaml").exists()
                target = built_in and config_files.defaults({group: option})[group]["_target_"]
                title = FAMILIES[locate(group, target).family if built_in else "yours"]
            sections.setdefault(title, []).append(_entry(option, _description(group, option)))
    lines += [line for title, entries in sections.items() if entries for line in (title, *entries)]
    return "\n".join(lines)


def _details(key: str, choice: str, config_files: ConfigFiles) -> str:
    group = key.partition(".")[0]
    values = Composition({key: choice}, config_files).values[group]
    target = values["_target_"] and locate(group, values["_target_"])
    lines = [f"{key}={choice}: {_description(group, values['name'])}"]
    if group == "algo" and hasattr(target, "family"):
        lines += ["", inspect.getdoc(inspect.getmodule(target)) or "", ""]
    for name, about in keys_of_target(group, target).items():
        explanation = f"{about['meaning']} ({about['kind'].allowed})"
        lines.append(_entry(f"{group}.{name}={format_value(values.get(name))}", explanation))
    for name, default in parameters_of(group, target).items():
        lines.append(
            _entry(f"{group}.{name}={format_value(values.get(name, default))}", "your own")
        )
    return "\n".join(lines).rstrip()


def _description(group: str, option: str) -> str:
    file = CONF / group / f"{option}.yaml"
    content = file.read_text(encoding="utf-8").splitlines() if file.exists() else []
    comments = (line[2:] for line in content if line.startswith("# ") and "@package" not in line)
    return next(comments, "from your own folder of configs")


def _entry(name: str, text: str) -> str:
    first = f"  {name}".ljust(21) + " "
    return textwrap.fill(text, 100, initial_indent=first, subsequent_indent=" " * 22)
