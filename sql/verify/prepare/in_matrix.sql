-- For each total of internal migration that a matrix gives a part of: the migrants between regions whom it counts.
-- A count of moves takes in those who die. An all-ages count that infants have a share of takes in the infants.
-- In the age-group model a total is by the age at the end, so a route's dead are shared among its survivors' ages.
-- Only for a run with rows in known_values where method_id = {Method.REST_OF_TOTAL}.
WITH routes AS (
    SELECT c.*, sum(final_state_id * people) OVER route / NULLIF(sum((1 - final_state_id) * people) OVER route, 0) AS dying
    FROM estimated_cells c WHERE origin_no > {EXTERNAL} AND destination_no > {EXTERNAL} AND origin_no <> destination_no
    WINDOW route AS (PARTITION BY account_no, origin_no, destination_no)
), migrants AS (
    SELECT account_no, initial_state_id, origin_no, destination_no, final_age_id, final_state_id, people
    FROM routes WHERE final_age_id = {NO_AGE} OR final_state_id = {FinalState.SURVIVED}
    UNION ALL
    SELECT account_no, initial_state_id, origin_no, destination_no, final_age_id, {FinalState.DIED}, people * dying
    FROM routes WHERE final_age_id <> {NO_AGE} AND final_state_id = {FinalState.SURVIVED}
), moved AS (
    SELECT account_no, initial_state_id, final_state_id, final_age_id, e.region_no, sum(e.arriving) AS arriving, sum(e.leaving) AS leaving
    FROM migrants, LATERAL (VALUES (origin_no, 0, people), (destination_no, people, 0)) e (region_no, arriving, leaving)
    GROUP BY account_no, initial_state_id, final_state_id, final_age_id, e.region_no
), totals AS (
    SELECT k.*, greatest(k.origin_no, k.destination_no) AS region_no, o.tolerance,
           CASE WHEN n.start_year IS NULL THEN 0 ELSE 1 END AS is_net
    FROM known_values k
    JOIN accounts a ON a.run_id = k.run_id AND a.account_no = k.account_no
    JOIN period_options o ON o.run_id = a.run_id AND o.start_year = a.start_year AND o.initial_state_id = k.initial_state_id
    LEFT JOIN (
        SELECT DISTINCT h.start_year FROM age_shares h
        JOIN runs u ON u.run_id = h.run_id
        JOIN sources s ON s.study_id = u.study_id AND s.source_no = h.source_no AND s.table_name IN ({NET_TABLES})
        WHERE h.run_id = :run AND h.component_id IN ({POOL_FLOWS})
    ) n ON n.start_year = a.start_year
    WHERE k.run_id = :run AND k.method_id = {Method.REST_OF_TOTAL}
), sizes AS (
    SELECT account_no, origin_no AS region_no, sum(abs(people)) AS people FROM estimated_cells GROUP BY account_no, origin_no
)
SELECT t.account_no, t.initial_state_id, t.origin_no, t.destination_no, t.final_age_id,
       coalesce(sum(CASE WHEN t.origin_no = {POOL} THEN m.arriving - t.is_net * m.leaving
                         ELSE m.leaving - t.is_net * m.arriving END), 0) AS people,
       (t.tolerance + 1e-10) * (1 + coalesce(z.people, 0) + coalesce(sum(m.arriving), 0)) AS slack
FROM totals t
LEFT JOIN sizes z ON z.account_no = t.account_no AND z.region_no = t.region_no
LEFT JOIN moved m ON m.account_no = t.account_no AND m.region_no = t.region_no AND m.final_age_id = t.final_age_id
    AND (t.is_moves OR m.final_state_id = {FinalState.SURVIVED})
    AND (t.split_id IN ({Split.WITHOUT_INFANTS}, {Split.INFANTS_WITHIN})
         OR m.initial_state_id = CASE WHEN t.split_id IN ({Split.WHOLE}, {Split.BY_MOTHER}) THEN t.initial_state_id
                                      ELSE {InitialState.EXISTED} END)
GROUP BY t.account_no, t.initial_state_id, t.origin_no, t.destination_no, t.final_age_id, t.tolerance, z.people
