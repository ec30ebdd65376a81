"""Reads a stored study, and commits the model's events, one iteration to a transaction. It does no arithmetic."""
