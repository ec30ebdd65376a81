-- What the checks cannot recompute in this run, as sentences that `verify` prints after them.
-- `in_model` says whether running the model again makes up for it.
SELECT 1 AS place, TRUE AS in_model,
       'The cells off the diagonal by ''markov'', and their exposures, need a matrix exponential, which SQL '
       || 'cannot redo. It checks their keys, their copies and the identities that they enter.' AS sentence
WHERE EXISTS (SELECT 1 FROM period_options WHERE run_id = :run AND moves = 'markov')
UNION ALL
SELECT 2, TRUE,
       'SQL recomputes the life tables from their stored chances and rates. It checks those against each '
       || 'other, and cannot derive them from the accounts.'
WHERE EXISTS (
    SELECT 1 FROM life_chances q JOIN runs u ON u.run_id = q.run_id WHERE q.run_id = :run AND u.model <> 'life_table'
)
UNION ALL
SELECT 8, FALSE,
       'The rates that were moved to the latest regions are checked with the people that weighted them as stored. '
       || 'Those are not summed again from the stocks.'
WHERE EXISTS (SELECT 1 FROM moved_parts WHERE run_id = :run AND people NOT IN (1, all_people))
UNION ALL
SELECT 9, TRUE,
       'SQL checks the moves of least squares against the stored errors and weights, and cannot derive those, or the '
       || 'gaps before the moves.'
WHERE EXISTS (SELECT 1 FROM error_fits WHERE run_id = :run)
UNION ALL
SELECT 10, TRUE, 'The standard errors of the cells come from random draws, which SQL cannot repeat.'
WHERE EXISTS (SELECT 1 FROM cell_errors WHERE run_id = :run)
UNION ALL
SELECT 11, TRUE,
       'Where bars cut a fitted matrix into parts, SQL checks that its rows and columns meet the scaled totals, and '
       || 'does not work out the scale of each part.'
WHERE EXISTS (SELECT 1 FROM fitted_totals WHERE run_id = :run) AND EXISTS (SELECT 1 FROM barred_routes WHERE run_id = :run)
ORDER BY place
