-- The rows of v_cell_operands, with the numbers of their account and iteration.
-- A condition on those two spares the database from working out the cells of all the others.
CREATE VIEW cell_operands AS
SELECT a.run_id, a.period, a.sex, a.cohort,
       i.label AS initial_state, o.code AS origin, f.label AS final_state, d.code AS destination, g.label AS final_age,
       mother.label AS mother_age,
       c.stage, c.people, m.label AS method,
       CASE WHEN c.method_id = {Method.MIGRANT_DEATHS} AND z.run_id IS NOT NULL THEN {BY_HAZARDS} ELSE m.equation END AS equation,
       r.total, r.rest, r.base, r.share * c.mothers_share AS share, r.risk, r.deaths_per_survivor, r.people * c.mothers_share AS recomputed,
       a.period_kind, a.start_year, a.end_year, a.age_from,
       a.age_to, a.start_date, a.end_date, o.name AS origin_name, d.name AS destination_name, c.account_no, c.iteration
FROM (
    -- The age-group model solves infants as a whole, and then shares them among mothers.
    SELECT c.*, CASE WHEN c.stage = 'balance' THEN c.mother_age_id ELSE {NO_AGE} END AS solved_for,
           CASE WHEN c.stage = 'balance' OR c.mother_age_id = {NO_AGE} THEN 1 ELSE
               {mothers_share}
           END AS mothers_share
    FROM iteration_cells c
    LEFT JOIN mother_shares s ON s.run_id = c.run_id AND s.account_no = c.account_no AND s.iteration = c.iteration
        AND s.origin_no = c.origin_no AND s.mother_age_id = c.mother_age_id
) c
JOIN iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.iteration = c.iteration
{join_cell_labels}
JOIN methods m ON m.method_id = c.method_id
{join_cell_ages}
LEFT JOIN hazards z ON z.run_id = c.run_id AND z.account_no = c.account_no AND z.iteration = c.iteration
    AND z.initial_state_id = c.initial_state_id
    AND z.region_no = CASE WHEN c.origin_no > {EXTERNAL} THEN c.origin_no ELSE c.destination_no END
LEFT JOIN recomputed_cells r ON r.run_id = c.run_id AND r.account_no = c.account_no AND r.iteration = c.iteration
    AND r.initial_state_id = c.initial_state_id AND r.origin_no = c.origin_no
    AND r.final_state_id = c.final_state_id AND r.destination_no = c.destination_no
    AND r.final_age_id = c.final_age_id AND r.mother_age_id = c.solved_for
WHERE a.status = 'complete' AND t.converged AND m.is_estimated
