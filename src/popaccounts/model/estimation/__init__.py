"""The iterative models: one round of each, and the loop that drives them all."""
