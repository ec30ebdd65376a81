-- The final age `g` and the mother's age `mother` that are stored with a cell `c`. Only the age-group model has them.
LEFT JOIN cohorts g ON g.run_id = c.run_id AND g.age_id = c.final_age_id
LEFT JOIN cohorts mother ON mother.run_id = c.run_id AND mother.age_id = c.mother_age_id
