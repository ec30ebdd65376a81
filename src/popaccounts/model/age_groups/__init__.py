"""The general age-group model (Wilson and Rees, 1974): groups of any width, unrelated to the period.

An account is still that of a starting group, or of those born. Its cells also carry the group at the end
of the period or at death, and those of infants the group of the mother.
"""
