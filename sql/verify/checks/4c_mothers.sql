-- Infants of the age-group model, shared among their mothers' groups
-- Only for a run with rows in iteration_cells where mother_age_id <> {NO_AGE}.
-- 2_cells.sql checks each cell summed over mothers. Here each group must have its share of that sum.
WITH infants AS (
    SELECT * FROM iteration_cells WHERE run_id = :run AND mother_age_id <> {NO_AGE} AND stage = 'model'
), parts AS (
    SELECT account_no, iteration, origin_no, final_state_id, destination_no, final_age_id, mother_age_id,
           people AS stored, 0 AS expected, 0 AS size
    FROM infants
    UNION ALL
    SELECT c.account_no, c.iteration, c.origin_no, c.final_state_id, c.destination_no, c.final_age_id, s.mother_age_id,
           0, c.people * (
               {mothers_share}
           ), s.births + abs(c.people)
    FROM (
        SELECT account_no, iteration, origin_no, final_state_id, destination_no, final_age_id, sum(people) AS people
        FROM infants GROUP BY 1, 2, 3, 4, 5, 6
    ) c
    JOIN mother_shares s ON s.run_id = :run AND s.account_no = c.account_no AND s.iteration = c.iteration AND s.origin_no = c.origin_no
)
SELECT 'the part of mothers of ' || coalesce(m.label, 'no known age') AS what, p.account_no, p.iteration,
       {InitialState.BORN} AS initial_state_id, p.origin_no, p.final_state_id, p.destination_no, p.final_age_id,
       sum(p.stored) AS stored, sum(p.expected) AS expected, 1e-10 * (sum(p.size) + 1) AS slack
FROM parts p
LEFT JOIN cohorts m ON m.run_id = :run AND m.age_id = p.mother_age_id
GROUP BY p.account_no, p.iteration, p.origin_no, p.final_state_id, p.destination_no, p.final_age_id, p.mother_age_id, m.label
