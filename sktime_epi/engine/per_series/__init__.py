"""Run a formula on each series of a panel: its windows, fits, intervals and the baseline."""
