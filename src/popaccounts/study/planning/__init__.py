"""From what the tables cover, and the settings, to the plan of a run."""
