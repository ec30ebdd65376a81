-- An operand is a rate, stock or exposure that an iteration used to estimate a region's cells.
-- This view gives those of each kept iteration, beside the settings and the known margins that applied.
-- It leaves out the age-group model, whose operands are by age: see recomputed_by_age.
CREATE VIEW solved_regions AS
SELECT p.*, t.converged, t.kept_in, a.start_year, a.sex_id, a.cohort = 'all' AS is_aggregate,
       o.closure, o.death_exposure, o.migrant_death_rate, o.migrant_deaths, o.stayer_deaths AS stayer_rule,
       o.immigration_base, o.moves, o.birth_exposure AS birth_exposure_kind, o.infant_migration_share,
       o.tolerance, o.by_transitions,
       k.initial AS known_initial, k.final AS known_final, k.mid AS known_mid, k.deaths AS known_deaths,
       k.death_rate AS known_death_rate, k.fertility_rate AS known_fertility_rate
FROM operands p
JOIN kept_iterations t ON t.run_id = p.run_id AND t.account_no = p.account_no AND t.iteration = p.iteration
JOIN labelled_accounts a ON a.run_id = p.run_id AND a.account_no = p.account_no
JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = p.initial_state_id
LEFT JOIN known_totals k ON k.run_id = p.run_id AND k.account_no = p.account_no
    AND k.initial_state_id = p.initial_state_id AND k.region_no = p.region_no
WHERE p.age_id = {NO_AGE}
