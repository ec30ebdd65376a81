-- What the checks cannot recompute in this run, as sentences that `verify` prints after them.
SELECT 1 AS place,
       'The cells off the diagonal by ''markov'', and their exposures, need a matrix exponential, which SQL '
       || 'cannot redo. Their keys, their copies and the identities that they enter are checked.' AS sentence
WHERE EXISTS (SELECT 1 FROM period_options WHERE run_id = :run AND moves = 'markov')
UNION ALL
SELECT 2,
       'The life tables are recomputed from their stored chances and rates. Those are checked against each '
       || 'other, and not derived again from the accounts.'
WHERE EXISTS (
    SELECT 1 FROM life_chances q JOIN runs u ON u.run_id = q.run_id WHERE q.run_id = :run AND u.model <> 'life_table'
)
UNION ALL
SELECT 8,
       'The rates that were moved to the latest regions are checked with the people that weighted them as stored. '
       || 'Those are not summed again from the stocks.'
WHERE EXISTS (SELECT 1 FROM moved_parts WHERE run_id = :run AND people NOT IN (1, all_people))
ORDER BY place
