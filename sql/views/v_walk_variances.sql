-- How far each component's rates wander in the draws of a projection: the variances of its random walks, per period.
CREATE VIEW v_walk_variances AS
SELECT w.run_id,
       CASE w.component_id WHEN {Component.MIGRATION} THEN 'internal_out' WHEN {Component.IN_MIGRATION} THEN 'internal_in'
            ELSE c.label END AS component,
       k.label AS walk, w.changes, w.prior_variance, w.seen_variance, w.variance, sqrt(w.variance / p.years) AS yearly_change
FROM walk_variances w
JOIN components c ON c.component_id = w.component_id
JOIN walks k ON k.walk_id = w.walk_id
JOIN (SELECT run_id, max(years) AS years FROM v_periods WHERE period_kind = 'projected' GROUP BY run_id) p ON p.run_id = w.run_id
