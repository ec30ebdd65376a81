-- The events that each account beyond history holds, pooled over its base periods.
-- Births stand under the account of their parents' cohort and their own sex.
CREATE TEMPORARY TABLE base_events AS
SELECT b.account_no, b.component_id, e.initial_state_id, e.origin_no, e.destination_no, e.final_age_id,
       CASE WHEN e.origin_no = 0 THEN e.destination_no ELSE e.origin_no END AS region_no,
       sum(e.people) AS people, sum(e.for_rate) AS for_rate
FROM base_accounts b
JOIN (
    SELECT account_no, initial_state_id, origin_no, destination_no, final_age_id, people, people AS for_rate,
           CASE WHEN final_state_id = 1 THEN 10 WHEN origin_no = 0 THEN 7 WHEN destination_no = 0 THEN 8
                WHEN origin_no <> destination_no THEN 6 END AS component_id
    FROM cells WHERE run_id = :run
    UNION ALL
    SELECT account_no, initial_state_id, 0, 0, 0, people, people, 9 FROM cells WHERE run_id = :run AND origin_no = 0
    UNION ALL
    SELECT v.account_no, CASE WHEN a.cohort_id = -1000 THEN 1 ELSE 0 END, v.region_no, v.region_no, 0,
           (SELECT sum(s.deaths) FROM run_sums s WHERE s.is_last AND s.account_no = v.account_no AND s.region_no = v.region_no),
           v.death_rate * greatest(v.death_exposure, 0), 4
    FROM vital_rates v JOIN accounts a ON a.run_id = v.run_id AND a.account_no = v.account_no
    JOIN runs u ON u.run_id = v.run_id AND u.model <> 'age_group' WHERE v.run_id = :run
    UNION ALL
    SELECT account_no, 0, region_no, region_no, 0, births, births, 5
    FROM parent_births JOIN runs USING (run_id) WHERE run_id = :run AND model <> 'age_group'
    UNION ALL
    -- The age-group model holds deaths and births by age at the event.
    SELECT account_no, 0, region_no, region_no, 0, e.people, e.people, e.component_id
    FROM age_rates, LATERAL (VALUES (deaths, 4), (children, 5)) e (people, component_id) WHERE run_id = :run
) e ON e.account_no = b.base_no AND e.component_id = b.component_id
WHERE b.run_id = :run
GROUP BY b.account_no, b.component_id, e.initial_state_id, e.origin_no, e.destination_no, e.final_age_id
