-- The sums of each region of each account, empty regions included, beside the final population that was published.
CREATE VIEW region_totals AS
SELECT t.*, p.people AS published_final_population
FROM region_sums t
LEFT JOIN (
    SELECT run_id, account_no, region_no, sum(people) AS people
    FROM (
        -- A final population that is interpolated or carried back was never published.
        SELECT run_id, account_no, origin_no AS region_no, value AS people
        FROM stated_knowns
        WHERE component_id = {Component.FINAL_POPULATION} AND method_id IN ({Method.GIVEN}, {Method.AGE_CONVERTED}, {Method.APPORTIONED})
            AND final_age_id = {NO_AGE}
        UNION ALL
        -- The age-group model's stock of an age is shared among the cohorts as their survivors are.
        SELECT k.run_id, coalesce(s.account_no, k.account_no), k.origin_no, k.value * coalesce(s.share, 1)
        FROM knowns k
        LEFT JOIN (
            SELECT s.*, people / NULLIF(sum(people) OVER (PARTITION BY run_id, holder_no, region_no), 0) AS share FROM survivors_by_age s
        ) s ON s.run_id = k.run_id AND s.holder_no = k.account_no AND s.region_no = k.origin_no AND s.share IS NOT NULL
        WHERE k.component_id = {Component.FINAL_POPULATION} AND k.final_age_id <> {NO_AGE}
            AND k.method_id IN ({Method.GIVEN}, {Method.AGE_CONVERTED}, {Method.APPORTIONED})
        UNION ALL
        SELECT r.run_id, r.account_no, r.region_no, 0
        FROM knowns k
        JOIN margin_accounts m ON m.run_id = k.run_id AND m.holder_no = k.account_no AND m.age_id = {NO_AGE}
        JOIN age_rates r ON r.run_id = k.run_id AND r.account_no = m.account_no AND r.region_no = k.origin_no
        WHERE k.component_id = {Component.FINAL_POPULATION} AND k.final_age_id <> {NO_AGE}
            AND k.method_id IN ({Method.GIVEN}, {Method.AGE_CONVERTED}, {Method.APPORTIONED})
    ) parts
    GROUP BY run_id, account_no, region_no
) p ON p.run_id = t.run_id AND p.account_no = t.account_no AND p.region_no = t.region_no
