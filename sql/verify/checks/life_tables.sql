-- Life tables, recomputed from their chances, and the chances from their rates
-- Only for a run with rows in life_chances.
-- Or with rows in life_tables.
-- Or with rows in runs where model = 'life_table' OR (CAST(settings AS JSON) -> 'life_table' ->> 'method') IS NOT NULL.
-- Each row of a life table must follow from the survivors at that age and the chances of surviving and dying.
-- Where the chances come from rates they must fit those rates, and in a life_table run the rates must fit the files.
-- Years lived must fit the years that those who die live in an interval: half of it, or what the run's settings state.
-- Reads no cells.
WITH stated AS (
    SELECT age_id, years_lived AS before_death FROM stated_years_lived WHERE run_id = :run
), chances AS (
    SELECT *, sum(width * survival + before_death * death) OVER from_origin / 2 AS at_origin,
           sum(rate) OVER from_origin AS leaving,
           sum(rate * CASE WHEN stays = 1 THEN before_death ELSE width / 2 END) OVER from_origin AS timed
    FROM (
        SELECT q.*, g.*, CASE WHEN origin_no = destination_no THEN 1 ELSE 0 END AS stays,
               coalesce(y.before_death, g.width / 2) AS before_death
        FROM life_chances q
        LEFT JOIN stated y ON y.age_id = q.age_id,
        LATERAL (
            SELECT CAST(floor(q.age_id / {AGE_ID_BASE}) AS INTEGER) AS age, q.age_id % {AGE_ID_BASE} AS next_age,
                   CAST(q.age_id % {AGE_ID_BASE} - floor(q.age_id / {AGE_ID_BASE}) AS DOUBLE PRECISION) AS width
        ) g
        WHERE q.run_id = :run
    ) q
    WINDOW from_origin AS (PARTITION BY account_no, age_id, origin_no)
), timed_rates AS (
    -- A: the matrix of rates, each times the years before its events. Beyond 0.75 those years are all shortened, so that
    -- the chance of staying falls exponentially.
    SELECT account_no, age_id, origin_no, destination_no, stays, timed,
           CASE WHEN stays = 1 THEN timed ELSE -rate * width / 2 END
               * CASE WHEN timed > 0.75 THEN (1 - width * leaving * staying / (1 - staying)) / timed ELSE 1 END AS entry
    FROM (
        SELECT *, CASE WHEN timed > 0.75 THEN exp(greatest(width * leaving * (0.75 / timed - 1), -100))
                                              / (1 + 3 * width * leaving / timed) END AS staying
        FROM chances WHERE from_rates AND next_age <> {OPEN_AGE}
    ) t
), entries AS (
    SELECT *, CAST(floor(age_id / {AGE_ID_BASE}) AS INTEGER) AS age, age_id % {AGE_ID_BASE} AS next_age,
           sum(years_lived) OVER (PARTITION BY account_no, origin_age, origin_no, region_no ORDER BY age_id DESC) AS to_come,
           min(origin_age) OVER (PARTITION BY account_no) AS first_age
    FROM life_tables WHERE run_id = :run
), products AS (
    SELECT t.account_no, t.origin_age, t.origin_no, t.age, t.next_age, q.destination_no AS region_no,
           sum(t.survivors * q.survival) AS survivors, sum(t.survivors * q.death) AS deaths,
           sum(t.survivors * q.years_lived) AS years_lived
    FROM entries t JOIN chances q ON q.account_no = t.account_no AND q.age_id = t.age_id AND q.origin_no = t.region_no
    GROUP BY 1, 2, 3, 4, 5, 6
), this_run AS (
    SELECT study_id, model, CAST(settings AS JSON) AS settings FROM runs WHERE run_id = :run
), summed AS (
    SELECT a.account_no, s.table_name, i.age_id, i.origin_no, i.destination_no, i.is_rate, i.is_probability,
           sum(i.value / CASE WHEN i.is_rate AND (u.settings -> 'tables' -> s.table_name ->> 'per') = 'year' THEN 1
                              ELSE i.end_year - i.start_year END) AS yearly, sum(i.value) AS value
    FROM this_run u
    JOIN sources s ON s.study_id = u.study_id
    JOIN inputs i ON i.study_id = s.study_id AND i.source_no = s.source_no
    JOIN (SELECT start_year, sex_id, min(account_no) AS account_no FROM accounts WHERE run_id = :run GROUP BY 1, 2) a
        ON a.start_year = i.start_year AND a.sex_id = i.sex_id
    WHERE u.model = 'life_table'
    GROUP BY 1, 2, 3, 4, 5, 6, 7
), as_read AS (
    -- A probability becomes the rate that gives it.
    SELECT account_no, table_name, age_id, origin_no, destination_no, is_rate, value,
           CASE WHEN NOT is_probability THEN yearly
                WHEN age_id % {AGE_ID_BASE} = {OPEN_AGE} THEN 1 / a
                WHEN 1 - value >= 1 / (1 + 3 * width / a) THEN value / (width - (width - a) * value)
                ELSE 0.75 / a - ln((1 - value) * (1 + 3 * width / a)) / width END AS yearly
    FROM (
        SELECT i.*, g.width, coalesce(y.before_death, g.width / 2) AS a
        FROM summed i
        LEFT JOIN stated y ON y.age_id = i.age_id,
        LATERAL (SELECT CAST(i.age_id % {AGE_ID_BASE} - floor(i.age_id / {AGE_ID_BASE}) AS DOUBLE PRECISION) AS width) g
    ) i
), age_groups AS (
    SELECT age_id, CAST(floor(age_id / {AGE_ID_BASE}) AS INTEGER) AS age, age_id % {AGE_ID_BASE} AS next_age
    FROM (SELECT age_id FROM as_read UNION SELECT age_id FROM chances) t WHERE age_id > {NO_AGE}
), standard AS (
    SELECT age, exp(rate / 2 - sum(rate) OVER (ORDER BY age)) AS alive
    FROM (
        SELECT age, CAST(CASE WHEN age = 0 THEN 0.007 ELSE 0.0002 + 0.00002 * exp(0.1 * least(age + 0.5, 105)) END
                         AS DOUBLE PRECISION) AS rate
        FROM generate_series(0, 160) s (age)
    ) t
), within AS (
    -- The share of a whole group's people who are of a part's ages: by width, or in an open group by standard survival.
    SELECT p.age_id AS part_id, w.age_id AS whole_id, sum(w.people) / max(w.everyone) AS share
    FROM (
        SELECT *, sum(people) OVER (PARTITION BY age_id) AS everyone
        FROM (
            SELECT g.age_id, s.age, CASE WHEN g.next_age = {OPEN_AGE} THEN s.alive ELSE 1 END AS people
            FROM age_groups g JOIN standard s ON s.age >= g.age AND s.age < g.next_age
        ) t
    ) w
    JOIN age_groups p ON w.age >= p.age AND w.age < p.next_age
    GROUP BY 1, 2
), stocks AS (
    SELECT i.account_no, w.part_id AS age_id, i.origin_no, sum(i.value * w.share) AS people
    FROM as_read i JOIN within w ON w.whole_id = i.age_id WHERE i.table_name = 'mid_population' GROUP BY 1, 2, 3
), given AS (
    -- A table may have finer groups than the life table. Its counts are summed, and its rates weighted by their people.
    SELECT i.account_no, i.table_name, q.age_id, i.origin_no, i.destination_no, i.is_rate, sum(i.value) AS value,
           sum(i.yearly * CASE WHEN NOT i.is_rate THEN 1 WHEN everyone.people > 0
                               THEN coalesce(own.people, 0) / everyone.people ELSE w.share END) AS yearly
    FROM as_read i
    JOIN within w ON w.part_id = i.age_id
    JOIN (SELECT DISTINCT account_no, age_id FROM chances) q ON q.account_no = i.account_no AND q.age_id = w.whole_id
    LEFT JOIN stocks own ON own.account_no = i.account_no AND own.age_id = i.age_id AND own.origin_no = i.origin_no
    LEFT JOIN stocks everyone ON everyone.account_no = i.account_no AND everyone.age_id = q.age_id
        AND everyone.origin_no = i.origin_no
    GROUP BY 1, 2, 3, 4, 5, 6
), compared (what, account_no, age, origin_no, region_no, stored, expected) AS (
    SELECT c.what, p.account_no, p.age, p.origin_no, p.region_no, c.stored, c.expected
    FROM products p
    LEFT JOIN entries t USING (account_no, origin_age, origin_no, age, region_no)
    LEFT JOIN entries n ON n.account_no = p.account_no AND n.origin_age = p.origin_age AND n.origin_no = p.origin_no
        AND n.age = p.next_age AND n.region_no = p.region_no,
    LATERAL (VALUES
        ('survivors', t.survivors, CASE WHEN p.age > p.origin_age THEN t.survivors WHEN p.origin_no = p.region_no THEN 1 ELSE 0 END),
        ('survivors to the next age', coalesce(n.survivors, 0), p.survivors),
        ('deaths', t.deaths, p.deaths),
        ('years lived', t.years_lived, p.years_lived),
        ('years remaining', t.years_remaining, t.to_come)
    ) c (what, stored, expected)
    UNION ALL
    SELECT 'years lived and after death', account_no, age, origin_no, NULL, sum(years_lived + years_after_death),
           sum(survivors * (next_age - age))
    FROM entries WHERE next_age <> {OPEN_AGE} GROUP BY account_no, origin_age, age, origin_no
    UNION ALL
    SELECT 'the sum of the chances', account_no, age, origin_no, NULL, sum(survival + death), 1
    FROM chances GROUP BY account_no, age, origin_no
    UNION ALL
    SELECT 'years lived by each person', account_no, age, origin_no, destination_no, years_lived,
           (width * survival + before_death * death) / 2 + stays * at_origin
    FROM chances WHERE NOT from_rates
    UNION ALL
    -- From rates they are T S + L A. The first release, whose runs have no checksums, had another rule beyond 0.75.
    SELECT 'years lived by each person', q.account_no, q.age, q.origin_no, m.destination_no, sum(m.stays * q.years_lived),
           sum(m.stays * q.width * q.survival + q.years_lived * m.entry)
    FROM chances q JOIN timed_rates m ON m.account_no = q.account_no AND m.age_id = q.age_id AND m.origin_no = q.destination_no
    GROUP BY q.account_no, q.age, q.origin_no, m.destination_no
    HAVING max(m.timed) <= 0.75 OR NOT EXISTS (SELECT 1 FROM run_checksums WHERE run_id = :run AND table_name = '')
    UNION ALL
    -- With L the years lived and M the matrix of rates, survival is I - L M.
    SELECT 'the chance of survival', q.account_no, q.age, q.origin_no, m.destination_no, sum(m.stays * q.survival),
           sum(m.stays * q.stays - q.years_lived * CASE WHEN m.stays = 1 THEN m.leaving ELSE -m.rate END)
    FROM chances q JOIN chances m ON m.account_no = q.account_no AND m.age_id = q.age_id AND m.origin_no = q.destination_no
    WHERE q.from_rates GROUP BY q.account_no, q.age, q.origin_no, m.destination_no
    UNION ALL
    SELECT 'the yearly rate', q.account_no, q.age, q.origin_no, q.destination_no, q.rate,
           coalesce(CASE WHEN e.is_rate THEN e.yearly ELSE e.yearly / NULLIF(p.value, 0) END, 0)
    FROM chances q
    JOIN this_run u ON u.model = 'life_table'
    LEFT JOIN given e ON e.table_name IN ('deaths', 'migration') AND e.account_no = q.account_no AND e.age_id = q.age_id
        AND e.origin_no = q.origin_no AND e.destination_no = q.destination_no
    LEFT JOIN given p ON p.table_name = 'mid_population' AND p.account_no = q.account_no AND p.age_id = q.age_id
        AND p.origin_no = q.origin_no
    WHERE q.from_rates AND NOT q.is_substituted
    UNION ALL
    -- Every period and sex has a table, with a row for each of its chances.
    SELECT 'the number of rows', a.account_no, 0, r.region_no, NULL, coalesce(t.n, 0), q.n
    FROM this_run u
    JOIN regions r ON r.study_id = u.study_id AND r.region_no > {EXTERNAL}
    CROSS JOIN (SELECT min(account_no) AS account_no FROM accounts WHERE run_id = :run GROUP BY start_year, sex_id) a
    LEFT JOIN (SELECT account_no, origin_no, count(*) AS n FROM entries WHERE origin_age = first_age GROUP BY 1, 2) t
        ON t.account_no = a.account_no AND t.origin_no = r.region_no
    LEFT JOIN (SELECT account_no, origin_no, count(*) AS n FROM chances GROUP BY 1, 2) q
        ON q.account_no = a.account_no AND q.origin_no = r.region_no
    WHERE u.model = 'life_table' OR (u.settings -> 'life_table' ->> 'method') IS NOT NULL
)
SELECT 'in the life table at age ' || c.age || ', ' || c.what || coalesce(' in ' || r.code, '') AS what, c.account_no,
       NULL AS iteration, NULL AS initial_state_id, c.origin_no, NULL AS final_state_id, NULL AS destination_no,
       NULL AS final_age_id, c.stored, c.expected, 1e-9 * (abs(c.expected) + 1) AS slack
FROM compared c
CROSS JOIN this_run u
LEFT JOIN regions r ON r.study_id = u.study_id AND r.region_no = c.region_no
