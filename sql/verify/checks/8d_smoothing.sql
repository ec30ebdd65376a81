-- Smoothed counts and rates
-- Only for a run with rows in smoothed_cells.
-- Each cell's prior, the scale of its region or pair, the dispersion of its component and its smoothed value are worked
-- out again from the accounts of history. No cell may be missing. The checks of held values tie the known values to these.
WITH fits AS (
    SELECT f.start_year, f.component_id, f.is_rate, a.account_no,
           (SELECT count(*) FROM projection_bases b
            WHERE b.run_id = :run AND b.start_year = f.start_year AND b.component_id = f.component_id) AS base_periods,
           (SELECT count(*) FROM projection_pasts p
            WHERE p.run_id = :run AND p.start_year = f.start_year AND p.component_id = f.component_id
              AND NOT p.is_for_trend) AS earlier_periods
    FROM (SELECT DISTINCT start_year, component_id, is_rate FROM smoothed_priors WHERE run_id = :run) f
    JOIN accounts a ON a.run_id = :run AND a.start_year = f.start_year
), at_risk AS (
    -- The exposure of a count is the number of periods.
    SELECT t.*, CASE WHEN earlier_periods > 0 THEN exposure + earlier
                     ELSE sum(exposure) OVER (PARTITION BY account_no, component_id, initial_state_id) END AS past_exposure
    FROM (
        SELECT f.account_no, f.component_id, i.initial_state_id, r.region_no, f.earlier_periods,
               CASE WHEN f.is_rate THEN greatest(coalesce(x.people, 0), 0) ELSE f.base_periods END AS exposure,
               CASE WHEN f.is_rate THEN greatest(coalesce(p.people, 0), 0) ELSE f.earlier_periods END AS earlier
        FROM fits f
        CROSS JOIN initial_states i
        JOIN runs u ON u.run_id = :run
        JOIN regions r ON r.study_id = u.study_id AND r.region_no > {EXTERNAL}
        LEFT JOIN base_exposures x ON x.account_no = f.account_no AND x.component_id = f.component_id
            AND x.initial_state_id = i.initial_state_id AND x.region_no = r.region_no
        LEFT JOIN (
            SELECT account_no, component_id, initial_state_id, region_no, sum(people) AS people
            FROM past_exposures WHERE NOT is_for_trend GROUP BY 1, 2, 3, 4
        ) p ON p.account_no = f.account_no AND p.component_id = f.component_id
            AND p.initial_state_id = i.initial_state_id AND p.region_no = r.region_no
    ) t
), seen AS (
    SELECT f.start_year, f.earlier_periods, e.account_no, e.component_id, e.initial_state_id, e.origin_no, e.destination_no,
           e.final_age_id, e.region_no, e.is_base, sum(CASE WHEN f.is_rate THEN e.for_rate ELSE e.people END) AS people
    FROM (
        SELECT account_no, component_id, initial_state_id, origin_no, destination_no, final_age_id, region_no, people,
               for_rate, TRUE AS is_base FROM base_events
        UNION ALL
        SELECT account_no, component_id, initial_state_id, origin_no, destination_no, final_age_id, region_no, people,
               for_rate, FALSE FROM past_events WHERE NOT is_for_trend
    ) e
    JOIN fits f ON f.account_no = e.account_no AND f.component_id = e.component_id
    GROUP BY 1, 2, 3, 4, 5, 6, 7, 8, 9, 10
), usable AS (
    SELECT s.* FROM seen s JOIN at_risk x USING (account_no, component_id, initial_state_id, region_no)
    WHERE s.people > 0 AND x.exposure > 1e-6
), parts AS (
    SELECT start_year, account_no, component_id, initial_state_id, origin_no, destination_no, final_age_id, region_no,
           CASE WHEN is_base THEN people ELSE 0 END AS events, CASE WHEN earlier_periods > 0 THEN people ELSE 0 END AS past_events
    FROM usable
    UNION ALL
    -- With no earlier periods, every route of the base takes the pattern of all, except where it is barred.
    SELECT p.start_year, p.account_no, p.component_id, p.initial_state_id, r.origin_no, r.destination_no, p.final_age_id,
           r.region_no, 0, p.people
    FROM (
        SELECT start_year, account_no, component_id, initial_state_id, final_age_id, sum(people) AS people
        FROM usable WHERE earlier_periods = 0 GROUP BY 1, 2, 3, 4, 5
    ) p
    JOIN (SELECT DISTINCT start_year, component_id, origin_no, destination_no, region_no FROM usable) r
        ON r.start_year = p.start_year AND r.component_id = p.component_id
    LEFT JOIN barred_routes b ON b.run_id = :run AND b.account_no = p.account_no AND b.initial_state_id = p.initial_state_id
        AND b.origin_no = r.origin_no AND b.destination_no = r.destination_no
    WHERE b.account_no IS NULL
), scaled AS (
    SELECT t.*, sum(events) OVER route / NULLIF(sum(past_events / past_exposure * exposure) OVER route, 0) AS scale
    FROM (
        SELECT start_year, account_no, component_id, initial_state_id, origin_no, destination_no, final_age_id,
               sum(events) AS events, sum(past_events) AS past_events, min(exposure) AS exposure,
               min(past_exposure) AS past_exposure
        FROM parts JOIN at_risk USING (account_no, component_id, initial_state_id, region_no)
        WHERE exposure > 1e-6
        GROUP BY 1, 2, 3, 4, 5, 6, 7
    ) t
    WINDOW route AS (PARTITION BY start_year, component_id, origin_no, destination_no)
), worked AS (
    SELECT t.*, greatest(sum(((events - x) * (events - x) - x) / (x + 1)) OVER component
                         / NULLIF(sum(x * x / (x + 1)) OVER component, 0), 1e-4) AS dispersion
    FROM (SELECT s.*, scale * past_events / past_exposure * exposure AS x FROM scaled s WHERE scale > 0) t
    WINDOW component AS (PARTITION BY start_year, component_id)
)
SELECT e.what || ' of smoothed ' || c.label AS what, account_no, CAST(NULL AS INTEGER) AS iteration, initial_state_id, origin_no,
       CASE WHEN component_id IN ({FLOWS}) THEN {FinalState.SURVIVED}
            WHEN component_id = {Component.DYING_CELLS} THEN {FinalState.DIED} END AS final_state_id,
       destination_no, final_age_id, e.stored, e.expected, 1e-8 * abs(e.expected) + 1e-11 AS slack
FROM (SELECT * FROM smoothed_cells WHERE run_id = :run) s
FULL JOIN worked w USING (account_no, component_id, initial_state_id, origin_no, destination_no, final_age_id)
JOIN components c USING (component_id)
CROSS JOIN LATERAL (VALUES
    ('the number of events', s.events, w.events),
    ('the exposure', s.exposure, w.exposure),
    ('the number of past events', s.past_events, w.past_events),
    ('the past exposure', s.past_exposure, w.past_exposure),
    ('the scale', s.scale, w.scale),
    ('the dispersion', s.dispersion, w.dispersion),
    ('the value', s.value, w.x / w.exposure * (w.events + 1 / w.dispersion) / (w.x + 1 / w.dispersion))
) e (what, stored, expected)
