-- The table that a closure of the age-group model solved for
-- Only for a run with rows in solved_ages.
-- Or with rows in knowns where final_age_id <> {NO_AGE} OR method_id IN ({Method.AGED_BACKCAST}, {Method.AGED_MID_PERIOD}).
-- With it, the accounts must meet the closure's stock at every age: the final one, or the mean of both ends.
-- Each known value that comes from it must be its share of it, by the coefficients c and p.
WITH solved AS (
    SELECT s.*, a.start_year, a.sex_id, a.cohort_id AS age_id
    FROM solved_ages s JOIN accounts a ON a.run_id = s.run_id AND a.account_no = s.account_no WHERE s.run_id = :run
), shared AS (
    SELECT a.account_no, a.start_year, a.cohort_id, s.region_no, s.method_id, s.age_id, c.value * s.people AS people
    FROM solved s
    JOIN accounts a ON a.run_id = s.run_id AND a.start_year = s.start_year AND a.sex_id = s.sex_id
    JOIN coefficients c ON c.run_id = a.run_id AND c.start_year = a.start_year AND c.cohort_id = a.cohort_id
        AND c.final_age_id = s.age_id
        AND c.name = CASE s.method_id WHEN {Method.AGED_RESIDUAL_DEATHS} THEN 'c_deaths' ELSE 'c' END
), moves AS (
    SELECT account_no, start_year, cohort_id, region_no, method_id, sum(people) AS people, sum(abs(people)) AS size
    FROM shared WHERE method_id IN ({Method.AGED_RESIDUAL_EMIGRANTS}, {Method.AGED_RESIDUAL_MIGRATION})
    GROUP BY 1, 2, 3, 4, 5
), parts (account_no, region_no, method_id, age_id, stored, expected, size) AS (
    SELECT account_no, greatest(origin_no, destination_no), method_id, final_age_id,
           CASE WHEN method_id = {Method.AGED_RESIDUAL_MIGRATION} AND destination_no = {EXTERNAL} THEN -value ELSE value END, 0, 0
    FROM knowns WHERE run_id = :run AND method_id IN ({Method.AGED_BACKCAST}, {Method.AGED_MID_PERIOD},
        {Method.AGED_RESIDUAL_DEATHS}, {Method.AGED_RESIDUAL_EMIGRANTS}, {Method.AGED_RESIDUAL_MIGRATION})
    UNION ALL
    SELECT account_no, region_no, method_id, {NO_AGE}, 0, people, abs(people)
    FROM solved WHERE method_id IN ({Method.AGED_BACKCAST}, {Method.AGED_MID_PERIOD})
    UNION ALL
    SELECT account_no, region_no, method_id, age_id, 0, people, abs(people)
    FROM shared WHERE method_id = {Method.AGED_RESIDUAL_DEATHS}
    UNION ALL
    SELECT m.account_no, m.region_no, m.method_id, p.final_age_id, 0, p.value * m.people, m.size
    FROM moves m JOIN coefficients p ON p.run_id = :run AND p.start_year = m.start_year AND p.cohort_id = m.cohort_id
        AND p.name IN ('p', 'pi')
), stocks AS (
    SELECT k.account_no, k.origin_no AS region_no, k.final_age_id, k.value, o.closure,
           (o.tolerance + 1e-11) * (1 + sum(k.value) OVER (PARTITION BY a.start_year, a.sex_id, k.origin_no)) AS slack
    FROM knowns k
    JOIN accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = {InitialState.EXISTED}
    WHERE k.run_id = :run AND k.final_age_id <> {NO_AGE} AND o.closure <> 'forward' AND k.component_id =
        CASE o.closure WHEN 'mid_period' THEN {Component.MID_POPULATION} ELSE {Component.FINAL_POPULATION} END
), ends AS (
    SELECT m.holder_no AS account_no, c.destination_no AS region_no, sum(c.people) AS people
    FROM iteration_cells c
    JOIN iterations t ON t.run_id = c.run_id AND t.account_no = c.account_no AND t.iteration = c.iteration
    JOIN margin_accounts m ON m.run_id = c.run_id AND m.account_no = c.account_no AND m.age_id = c.final_age_id
    WHERE c.run_id = :run AND t.stage = 'model' AND t.converged AND c.final_state_id = {FinalState.SURVIVED}
      AND c.final_age_id <> {NO_AGE}
    GROUP BY 1, 2
), compared (what, account_no, region_no, age_id, stored, expected, slack) AS (
    SELECT 'the share of the table that was solved for', account_no, region_no, age_id, sum(stored), sum(expected),
           1e-10 * sum(size)
    FROM parts GROUP BY account_no, region_no, method_id, age_id
    UNION ALL
    SELECT 'the stock that the closure meets', k.account_no, k.region_no, k.final_age_id,
           CASE k.closure WHEN 'mid_period' THEN (s.people + coalesce(e.people, 0)) / 2 ELSE coalesce(e.people, 0) END,
           k.value, k.slack
    FROM stocks k
    LEFT JOIN ends e ON e.account_no = k.account_no AND e.region_no = k.region_no
    LEFT JOIN solved s ON s.account_no = k.account_no AND s.region_no = k.region_no
)
SELECT what, account_no, CAST(NULL AS INTEGER) AS iteration, {InitialState.EXISTED} AS initial_state_id,
       region_no AS origin_no, CAST(NULL AS INTEGER) AS final_state_id, CAST(NULL AS INTEGER) AS destination_no,
       age_id AS final_age_id, stored, expected, slack
FROM compared
