"""Age schemes: the three ways in which accounts can treat age.

`cohorts` follows groups as wide as the period, `all_ages` has no ages at all, and `age_groups` has groups of any
width. All that differs between them is a member of `base.AgeScheme`, so no other module asks which one it has.
"""
