-- What a run assumed, chose or left unread.
CREATE VIEW v_notes AS
SELECT n.run_id, n.note_no, n.message
FROM notes n
JOIN runs r ON r.run_id = n.run_id
WHERE r.status <> 'deleted'
