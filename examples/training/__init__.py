"""The simulator and the training that make the weights of ``SimulationTrainedForecaster``."""
