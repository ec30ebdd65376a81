-- The population at the start of each period, in the study's own age groups.
-- Where the open cohort holds the two oldest groups, it is split between them as the first of these is: the stock that
-- was read for it, the result of the period before, or its own result.
CREATE VIEW opening_ages AS
SELECT a.run_id, a.start_year, a.end_year, a.sex_id, t.region_no,
       CASE WHEN p.is_oldest THEN a.oldest ELSE a.lower END AS lower,
       CASE WHEN p.is_oldest OR a.upper < {OPEN_AGE} OR a.lower = a.oldest THEN a.upper ELSE a.oldest END AS upper,
       t.initial_population * CASE WHEN p.is_oldest THEN coalesce(s.share, 0) ELSE 1 - coalesce(s.share, 0) END AS people
FROM aged_accounts a
JOIN region_sums t ON t.run_id = a.run_id AND t.account_no = a.account_no
JOIN (VALUES (FALSE), (TRUE)) p (is_oldest)
    ON NOT p.is_oldest OR (a.upper = {OPEN_AGE} AND a.lower < a.oldest AND a.oldest < {OPEN_AGE})
LEFT JOIN (
    SELECT run_id, account_no, region_no,
           coalesce(sum(oldest) FILTER (WHERE source = 1) / NULLIF(sum(people) FILTER (WHERE source = 1), 0),
                    sum(oldest) FILTER (WHERE source = 2) / NULLIF(sum(people) FILTER (WHERE source = 2), 0),
                    sum(oldest) FILTER (WHERE source = 3) / NULLIF(sum(people) FILTER (WHERE source = 3), 0)) AS share
    FROM (
        SELECT a.run_id, a.account_no, k.origin_no AS region_no, 1 AS source, k.share * k.value AS people,
               CASE WHEN k.age_id >= a.oldest * {AGE_ID_BASE} THEN k.share * k.value ELSE 0 END AS oldest
        FROM aged_accounts a
        JOIN known_inputs k ON k.run_id = a.run_id AND k.account_no = a.account_no
        WHERE k.component_id = {Component.INITIAL_POPULATION} AND a.upper = {OPEN_AGE} AND a.lower < a.oldest
        UNION ALL
        SELECT a.run_id, a.account_no, t.region_no, CASE WHEN b.start_year < a.start_year THEN 2 ELSE 3 END,
               greatest(t.final_population, 0), CASE WHEN b.age_to IS NULL THEN greatest(t.final_population, 0) ELSE 0 END
        FROM aged_accounts a
        JOIN labelled_accounts b ON b.run_id = a.run_id AND b.sex_id = a.sex_id AND a.start_year IN (b.start_year, b.end_year)
            AND b.age_from >= a.lower - a.years
        JOIN region_sums t ON t.run_id = b.run_id AND t.account_no = b.account_no
        WHERE a.upper = {OPEN_AGE} AND a.lower < a.oldest
    ) sources
    GROUP BY run_id, account_no, region_no
) s ON s.run_id = a.run_id AND s.account_no = a.account_no AND s.region_no = t.region_no
WHERE a.lower >= 0
