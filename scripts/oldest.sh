#!/usr/bin/env bash
# Try a wheel with the lowest version of each library that pyproject.toml allows.
set -euo pipefail
cd "$(dirname "$0")/.."
clone=$PWD
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"${PYTHON:-python3}" -m venv "$work/venv"
python=$work/venv/bin/python

"$python" - > "$work/lowest.txt" <<'PYTHON'
import tomllib

project = tomllib.load(open("pyproject.toml", "rb"))["project"]
for requirement in project["dependencies"] + project["optional-dependencies"]["xlsx"]:
    print(requirement.split(",")[0].replace(">=", "=="))
PYTHON
"$python" -m pip wheel --quiet --no-deps --wheel-dir "$work" .
"$python" -m pip install --quiet -r "$work/lowest.txt" "$work"/*.whl pytest hypothesis

# Away from the clone, so that the wheel is what runs.
cp -r tests benchmarks "$work"
cd "$work"
"$python" -m nsm_bench -m 'algo=glob(*)' rounds=50 out=learners
"$python" -m nsm_bench -m 'adversary=glob(*)' schedule=trace rounds=50 repeats=2 out=losses
"$python" -m nsm_bench leaderboard algo=doagd,adaptive adversary=graph_cut adversary.n=20 \
    delay=0 rounds=50 repeats=3 out=board
"$python" -m nsm_bench plot losses

# The console script finds the user's code in the current directory, also in worker processes.
cp "$clone/examples/momentum.py" mine.py
venv/bin/nsm-bench -m algo=mine.Momentum,doagd delay=0,5 rounds=50 hydra.launcher.n_jobs=2 out=script
venv/bin/nsm-bench --info defaults | grep algo/doagd
COMP_LINE="nsm-bench algo=db" venv/bin/nsm-bench -sc query=bash | grep algo=dbagd
"$python" -m pytest -q -p no:cacheprovider --disable-warnings tests/readers
