-- The routes that the table `barred` closes to each account and initial state, with the first line that bars each.
-- A route is closed if it is barred at every age that the cohort can have. Such a cover can break only at the cohort's
-- first age or where a bar ends, so only those ages are tested. The pool is closed to a state if all the others are.
CREATE VIEW barred_routes AS
WITH bars AS (
    SELECT z.run_id, o.region_no AS origin_no, d.region_no AS destination_no, i.age_id, sf.file, i.line,
           CASE WHEN i.age_id > {NO_AGE} THEN CAST(floor(i.age_id / {AGE_ID_BASE}) AS INTEGER) ELSE 0 END AS lower,
           CASE WHEN i.age_id > {NO_AGE} THEN i.age_id % {AGE_ID_BASE} ELSE {OPEN_AGE} END AS upper
    FROM run_states z
    JOIN runs u ON u.run_id = z.run_id
    JOIN sources s ON s.study_id = u.study_id AND s.table_name = 'barred'
    JOIN inputs i ON i.study_id = s.study_id AND i.source_no = s.source_no
    JOIN source_files sf ON sf.study_id = i.study_id AND sf.source_no = i.source_no AND sf.file_no = i.file_no
    JOIN regions o ON o.study_id = u.study_id
        AND (o.region_no = i.origin_no OR (i.origin_no = {ANY} AND o.region_no > {EXTERNAL}))
    JOIN regions d ON d.study_id = u.study_id
        AND (d.region_no = i.destination_no OR (i.destination_no = {ANY} AND d.region_no > {EXTERNAL}))
    WHERE o.region_no <> d.region_no
), spans AS (
    SELECT a.run_id, a.account_no, b.initial_state_id,
           CASE WHEN a.cohort_id < {NO_AGE} THEN 0
                WHEN z.barred_age = 'end' THEN a.age_from + a.end_year - a.start_year ELSE a.age_from END AS lower,
           CASE WHEN b.initial_state_id = {InitialState.BORN}
                     THEN CASE WHEN z.barred_age = 'start' THEN 1 ELSE a.end_year - a.start_year END
                WHEN a.age_to IS NULL THEN {OPEN_AGE}
                WHEN z.barred_age = 'start' THEN a.age_to + 1 ELSE a.age_to + 1 + a.end_year - a.start_year END AS upper
    FROM labelled_accounts a
    JOIN run_states z ON z.run_id = a.run_id
    JOIN initial_states b ON a.cohort_id = {ALL_AGES}
        OR (b.initial_state_id = {InitialState.BORN}) = (a.cohort_id = {BORN_COHORT})
), tested AS (
    SELECT t.*, count(*) OVER (PARTITION BY run_id, account_no, initial_state_id) AS ages
    FROM (
        SELECT run_id, account_no, initial_state_id, lower AS age FROM spans
        UNION
        SELECT s.run_id, s.account_no, s.initial_state_id, b.upper
        FROM spans s JOIN (SELECT DISTINCT run_id, upper FROM bars) b
            ON b.run_id = s.run_id AND b.upper > s.lower AND b.upper < s.upper
    ) t
), closed AS (
    SELECT t.run_id, t.account_no, t.initial_state_id, b.origin_no, b.destination_no,
           (array_agg(b.file ORDER BY b.file, b.line))[1] AS file, (array_agg(b.line ORDER BY b.file, b.line))[1] AS line
    FROM tested t
    JOIN bars b ON b.run_id = t.run_id AND b.lower <= t.age AND t.age < b.upper
        AND (b.age_id <> {BORN_COHORT} OR t.initial_state_id = {InitialState.BORN})
    GROUP BY t.run_id, t.account_no, t.initial_state_id, b.origin_no, b.destination_no
    HAVING count(DISTINCT t.age) = max(t.ages)
)
SELECT * FROM closed
UNION ALL
SELECT c.run_id, c.account_no, c.initial_state_id, e.origin_no, e.destination_no,
       (array_agg(c.file ORDER BY c.file, c.line))[1], (array_agg(c.line ORDER BY c.file, c.line))[1]
FROM closed c
JOIN runs u ON u.run_id = c.run_id
JOIN (SELECT study_id, max(region_no) AS states FROM regions GROUP BY study_id) n ON n.study_id = u.study_id
CROSS JOIN LATERAL (VALUES (c.origin_no, {POOL}), ({POOL}, c.destination_no)) e (origin_no, destination_no)
WHERE c.origin_no > {EXTERNAL} AND c.destination_no > {EXTERNAL}
GROUP BY c.run_id, c.account_no, c.initial_state_id, e.origin_no, e.destination_no
HAVING count(*) = max(n.states) - 1
