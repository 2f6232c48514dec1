"""The text of --help. The lists of keys and options are generated, so they stay up to date."""

import importlib
import inspect
import re
import textwrap
from collections.abc import Mapping

from nsm_bench.config.composition import Composition
from nsm_bench.config.defaults import is_shipped, shipped_values
from nsm_bench.config.experiment import Experiment
from nsm_bench.config.file_values import read_file_values
from nsm_bench.config.hydra_files import CONF, ConfigFiles
from nsm_bench.config.targets import custom_parameters, keys_of_target, locate_target
from nsm_bench.custom.learner import CustomLearner
from nsm_bench.support.keys.component import Component
from nsm_bench.support.keys.kinds import declared_keys
from nsm_bench.support.keys.settings import GROUPS, format_value

SHORT_HELP = """\
Online set-function minimisation with delayed feedback, after Lin, Pacchiano, Yu and Jordan (2022).
Type any of these lines after `python -m nsm_bench`.

Reproduce the paper
  figures                                     draw Figures 1 to 3 in results/figures
  figures delay=100,200 step_scale=1,5        the same with other delays and step sizes
  rates                                       compare the theorems with measured regret
Change the settings and inspect the results
  algo=dbagd delay=500 eta=0.01 mu=0.2        run one learner: oagd, doagd, bagd or dbagd
  adversary.n=20 rounds=5000 repeats=10       set the ground set size, horizon and number of seeds
  delay=500 record_state=true out=run         also record x and the delayed feedback in each round
  plot run --state                            plot what that run recorded
  -m algo=doagd,dbagd delay=0,500 out=sweep   run every combination, on all cores
  plot sweep                                  plot the sweep (--width 3.25 fits a paper's column)
  table sweep --columns delay                 tabulate the sweep (--out t.tex writes LaTeX)
Try your own learner
  algo=mine.Idea                              run a class in mine.py that has x and step(t, g)
  figures algo=mine.Idea                      add it to the paper's figures
  leaderboard algo=mine.Idea,doagd            tune both learners and compare them on twelve losses

--help all lists every command, key, learner, loss and schedule.
--help after a command, or after algo=…, adversary=… or schedule=…, gives its details."""

_COMMANDS = """\
Online set-function minimisation with delayed feedback: python -m nsm_bench …
  algo=dbagd delay=2000         run one experiment, and write regret.csv and summary.json
  -m step_scale=1,0.5,0.2       run a sweep on all cores, or on a cluster with hydra/launcher=slurm
  figures, rates, rivals        reproduce Figures 1 to 3; check the theorems; compare with baselines
  leaderboard algo=…            tune and compare any learners on a suite of losses and delays
  plot, table, report FOLDER    show stored runs as a figure, a table or an interactive page
  … --help                      describe a command, or algo=…, adversary=… or schedule=…
  --cfg job|hydra|all           print the config; --hydra-help lists Hydra's other flags"""

_STUDY_HELP = """\
python -m nsm_bench {} [key=value ...]

{}
Other keys, such as repeats=100, apply to every run. Hydra's flags and launchers work as usual.
Results go to `out`, or else to a folder under results/ named after the study and its overrides.
A study that was stopped resumes when it is run again.
To drop rows from the tables in `out`, add overwrite=tables, which reuses the finished runs.
overwrite=true runs everything again."""

_FAMILY_HEADINGS = {
    "paper": "algo: the paper's learners (Lin et al. 2022)",
    "rival": "algo: published baselines",
    "ours": "algo: this package's learners, which need no tuning",
    "yours": "algo: custom learners",
}
_GROUP_MEANING = "an option listed below, or module.name for your own code"


def study_help(command: str, module: str) -> str:
    """Return the help of a study such as `figures`, built around its module's docstring."""
    return _STUDY_HELP.format(command, importlib.import_module(module).__doc__)


def component_help(texts: Mapping[str, str], config_files: ConfigFiles) -> str:
    """Return the help for each learner, loss or schedule that the overrides choose, or ""."""
    keys = [key for key in texts if key.removesuffix("._target_") in GROUPS]
    return "\n\n".join(
        _describe_option(key, option, config_files)
        for key in keys
        for option in texts[key].split(",")
    )


def full_help(config_files: ConfigFiles) -> str:
    """Return the text of `--help all`: every command, key, learner, loss and schedule."""
    defaults = read_file_values({}, config_files)
    lines = [_COMMANDS, "", "Keys, with their defaults"]
    lines += [_format_entry(group, defaults[group], _GROUP_MEANING) for group in GROUPS]
    for name, declaration in declared_keys(Experiment).items():
        lines.append(_format_entry(name, defaults[name], declaration["meaning"]))
    lines.append(_format_entry("experiment", None, "a preset in conf/experiment, such as rivals"))
    sections: dict[str, list[str]] = {title: [] for title in _FAMILY_HEADINGS.values()}
    for group in GROUPS:
        for option in sorted(set(config_files.options(group)) - {"custom"}):
            title = _FAMILY_HEADINGS[_family_of(option)] if group == "algo" else group
            sections.setdefault(title, []).append(_two_columns(option, _summary_of(group, option)))
    lines += [line for title, entries in sections.items() if entries for line in (title, *entries)]
    return "\n".join(lines)


def _family_of(algo: str) -> str:
    """Return the key of _FAMILY_HEADINGS under which a learner is listed."""
    if not is_shipped("algo", algo):
        return "yours"
    return str(locate_target("algo", shipped_values({"algo": algo})["algo._target_"]).family)


def _describe_option(key: str, option: str, config_files: ConfigFiles) -> str:
    """Return the help for `key=option`: a summary, the docstrings, and each key's meaning."""
    group = key.partition(".")[0]
    values = Composition({key: option}, config_files).values[group]
    target = values["_target_"] and locate_target(group, values["_target_"])
    paragraphs = [f"{key}={option}: {_summary_of(group, values['name'])}"]
    descriptions: dict[str, str] = {}
    if inspect.isclass(target) and issubclass(target, Component):
        if group == "algo":
            paragraphs.append(inspect.getdoc(inspect.getmodule(target)) or "")
        sections = _docstring_sections(target)
        descriptions = _parameter_descriptions(sections.pop("Parameters", ""))
        sections.pop("Examples", None)
        paragraphs.append("".join(sections.values()).rstrip())
    entries = []
    for name, declaration in keys_of_target(group, target).items():
        description = descriptions.get(name, declaration["meaning"])
        meaning = f"{description} ({declaration['kind'].allowed})"
        entries.append(_format_entry(f"{group}.{name}", values.get(name), meaning))
    for name, default in custom_parameters(group, target).items():
        is_added_q = group == "algo" and name in CustomLearner.adapter_options(target)
        meaning = "multiplies the exploration rate μ" if is_added_q else "a parameter of your code"
        entries.append(_format_entry(f"{group}.{name}", values.get(name, default), meaning))
    return "\n\n".join(filter(None, [*paragraphs, "\n".join(entries)]))


def _docstring_sections(component: type) -> dict[str, str]:
    """Return the numpydoc sections of the class's docstring, by their first line."""
    text = inspect.cleandoc(component.__doc__ or "")
    if text.startswith(f"{component.__name__}("):  # the signature, which dataclass fills in
        return {}
    return {part.partition("\n")[0]: part for part in re.split(r"(?m)^(?=\S.*\n-{3,}$)", text)}


def _parameter_descriptions(section: str) -> dict[str, str]:
    """Return the description of each parameter that has its own entry in a Parameters section."""
    entries = re.findall(r"(?m)^(\w+)(?: : .*)?\n((?: +.*\n?)+)", section)
    return {name: " ".join(text.split()).removesuffix(".") for name, text in entries}


def _summary_of(group: str, option: str) -> str:
    """Return an option's one-line description, which is the first comment in its YAML file."""
    file = CONF / group / f"{option}.yaml"
    content = file.read_text(encoding="utf-8").splitlines() if file.exists() else []
    comments = (line[2:] for line in content if line.startswith("# ") and "@package" not in line)
    return next(comments, "defined in your own code or config folder")


def _format_entry(key: str, value: object, meaning: str) -> str:
    return _two_columns(f"{key}={format_value(value)}", meaning)


def _two_columns(name: str, text: str) -> str:
    """Return the name, followed by the text wrapped in a second column."""
    first = f"  {name}".ljust(21) + " "
    return textwrap.fill(text, 100, initial_indent=first, subsequent_indent=" " * 22)
