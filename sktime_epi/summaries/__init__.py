"""What the data and a forecast mean: the situation and milestones."""
