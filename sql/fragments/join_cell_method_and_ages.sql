-- The method `m`, the mother's age `mother` and the final age `g` of a cell `c` in the account `a`.
-- Unlike in join_cell_ages, survivors who have no final age of their own take the age that their cohort reaches.
JOIN methods m ON m.method_id = c.method_id
LEFT JOIN cohorts mother ON mother.run_id = c.run_id AND mother.age_id = c.mother_age_id
LEFT JOIN cohorts g ON g.run_id = c.run_id
    AND g.age_id = CASE WHEN c.final_age_id = {NO_AGE} AND c.final_state_id = {FinalState.SURVIVED} THEN a.final_age_id
                        ELSE c.final_age_id END
