"""Write result folders, and read them back for plots, tables and reports.

A run's results are written by these modules:

1. files.py creates the output folder, and writes small tables such as sweep.csv.
2. regret_csv.py and state_csv.py turn the rows of each round into regret.csv and state.csv.
3. checkpoint.py holds the partial files from which an interrupted run continues.
4. summary.py names a run's files, and encodes and reads summary.json, which marks it as finished.

They are read back in this order:

5. discovery.py finds the finished runs under a folder.
6. runs.py represents each as a `Run`, which reads its columns into the `Curve` of curves.py.
7. provenance.py numbers the versions of the code, and joining.py merges runs of one experiment.
8. run_set.py collects the runs in a `RunSet`, which provides labels, captions and caveats.
9. selection.py filters and pairs them for --where, --best and --versus.
"""
