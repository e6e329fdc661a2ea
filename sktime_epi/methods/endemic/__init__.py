"""A structural time series model of log(1 + count), for long histories."""
