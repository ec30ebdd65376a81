-- Most views of iterations read this one, and are planned sooner if it is a table.
SELECT * FROM kept_iterations WHERE run_id = :run
