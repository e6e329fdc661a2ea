"""One model for all series of a panel: features, learners, and forecasts from analogues."""
