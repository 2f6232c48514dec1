"""Run experiments and write their results. Start reading at `run_directory`."""
