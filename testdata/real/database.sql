-- A rollback journal first, then a write-ahead log, whose index is a shared mapping of a file.
CREATE TABLE numbers(n INTEGER PRIMARY KEY, word TEXT, root REAL);
WITH RECURSIVE counter(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counter WHERE n < 2000)
INSERT INTO numbers SELECT n, printf('%x', n * 2654435761 % 65521), sqrt(n) FROM counter;
CREATE INDEX words ON numbers(word);
BEGIN;
DELETE FROM numbers;
ROLLBACK;
PRAGMA journal_mode = WAL;
DELETE FROM numbers WHERE n % 3 = 0;
VACUUM;
SELECT count(*), min(word), round(sum(root), 6) FROM numbers;
