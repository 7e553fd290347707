"""Where gains come from: the path-loss model and the gain-file readers."""
