-- Inputs that were moved to the latest regions
-- Only for a run with rows in moved_parts.
-- Or with rows in coded_changes.
-- The shares of one input must add up to 1, and each must be the product of the shares along its changes.
-- The moved value must be that share of the published one, and only a flow within one new region may drop out.
-- No input may stay under a region that a change applies to.
WITH RECURSIVE changes AS (
    -- A change applies from the region's dated change before it, until its own year.
    SELECT c.old_no, c.new_no, c.year, c.share / sum(c.share) OVER (PARTITION BY c.old_no, c.year) AS share,
           (SELECT coalesce(max(e.year), 0) FROM coded_changes e
            WHERE e.run_id = :run AND e.old_no = c.old_no AND (e.year < c.year OR c.year = 0)) AS since,
           CASE WHEN c.year = 0 THEN 10000 ELSE c.year END AS until
    FROM coded_changes c WHERE c.run_id = :run
), parts AS (
    SELECT m.*, s.table_name FROM moved_inputs m
    JOIN runs u ON u.study_id = m.study_id
    JOIN sources s ON s.study_id = m.study_id AND s.source_no = m.source_no
    WHERE u.run_id = :run
), figures AS (
    SELECT i.*, s.table_name FROM inputs i
    JOIN runs u ON u.study_id = i.study_id
    JOIN sources s ON s.study_id = i.study_id AND s.source_no = i.source_no
    WHERE u.run_id = :run AND s.table_name NOT IN ('fixed_cells', 'barred') AND i.study_id IN (SELECT study_id FROM region_changes)
), walk (old_no, start_year, region_no, reached, share) AS (
    SELECT old_no, start_year, old_no, CAST(start_year AS INTEGER), CAST(1 AS DOUBLE PRECISION)
    FROM (SELECT old_origin_no AS old_no, start_year FROM parts UNION SELECT old_destination_no, start_year FROM parts) t
    UNION ALL
    SELECT w.old_no, w.start_year, c.new_no, greatest(w.reached, c.year), w.share * c.share
    FROM walk w JOIN changes c ON c.old_no = w.region_no AND w.reached >= c.since AND w.reached < c.until
), crosswalk AS (
    SELECT w.old_no, w.start_year, w.region_no, sum(w.share) AS share
    FROM walk w LEFT JOIN changes c ON c.old_no = w.region_no AND w.reached >= c.since AND w.reached < c.until
    WHERE c.old_no IS NULL
    GROUP BY 1, 2, 3
), compared (what, source_no, file_no, line, start_year, origin_no, destination_no, stored, expected) AS (
    SELECT 'the sum of the shares', source_no, min(file_no), min(line), start_year, min(origin_no), min(destination_no),
           sum(share), 1
    FROM parts GROUP BY source_no, start_year, end_year, input_no
    UNION ALL
    SELECT 'the share', p.source_no, p.file_no, p.line, p.start_year, p.origin_no, p.destination_no, p.share,
           o.share * CASE WHEN p.old_origin_no <> p.old_destination_no THEN d.share
                          WHEN p.origin_no = p.destination_no THEN 1 END
    FROM parts p
    LEFT JOIN crosswalk o ON o.old_no = p.old_origin_no AND o.start_year = p.start_year AND o.region_no = p.origin_no
    LEFT JOIN crosswalk d ON d.old_no = p.old_destination_no AND d.start_year = p.start_year AND d.region_no = p.destination_no
    UNION ALL
    SELECT 'the moved value', source_no, file_no, line, start_year, origin_no, destination_no, sum(stored), sum(expected)
    FROM (
        SELECT source_no, file_no, line, start_year, end_year, part_no, origin_no, destination_no, value AS stored, 0 AS expected
        FROM figures WHERE part_no > 0
        UNION ALL
        -- A zero under a code that had ended is left out, and so is compared with nothing.
        SELECT source_no, file_no, line, start_year, end_year, part_no, origin_no, destination_no, 0,
               CASE WHEN table_name = 'migration' AND origin_no = destination_no THEN 0
                    ELSE published * share * people / NULLIF(all_people, 0) END
        FROM parts
    ) t
    GROUP BY source_no, file_no, line, start_year, end_year, part_no, origin_no, destination_no
    UNION ALL
    SELECT 'the part still on old boundaries', i.source_no, i.file_no, i.line, i.start_year, i.origin_no, i.destination_no,
           i.value, 0
    FROM (SELECT f.*, origin_no AS region_no FROM figures f UNION ALL SELECT f.*, destination_no FROM figures f) i
    JOIN changes c ON c.old_no = i.region_no AND i.start_year >= c.since AND i.start_year < c.until
    WHERE i.part_no = 0
)
SELECT t.what || ' of ' || f.file || ', line ' || t.line || ',' AS what, CAST(NULL AS INTEGER) AS account_no,
       CAST(NULL AS INTEGER) AS iteration, {InitialState.EXISTED} AS initial_state_id,
       CASE WHEN t.origin_no > {EXTERNAL} THEN t.origin_no ELSE t.destination_no END AS origin_no,
       CAST(NULL AS INTEGER) AS final_state_id, CAST(NULL AS INTEGER) AS destination_no, {NO_AGE} AS final_age_id,
       t.stored, t.expected, 1e-10 * abs(t.expected) AS slack
FROM compared t
JOIN runs u ON u.run_id = :run
JOIN source_files f ON f.study_id = u.study_id AND f.source_no = t.source_no AND f.file_no = t.file_no
