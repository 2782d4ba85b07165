-- Inserts, indexes, joins, groups and updates. The benchmark puts a count in place of :rows.
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, item TEXT, price REAL);
CREATE TABLE customers(id INTEGER PRIMARY KEY, name TEXT, region INTEGER);
WITH RECURSIVE n(i, seed) AS (
  SELECT 1, 1 UNION ALL SELECT i + 1, (seed * 1103515245 + 12345) % 2147483648 FROM n WHERE i < :rows
)
INSERT INTO orders SELECT i, seed / 65536 % 5000, printf('item %x', seed / 256 % 40000), seed % 9973 / 100.0 FROM n;
INSERT INTO customers SELECT customer, 'customer ' || customer, customer % 17 FROM orders GROUP BY customer;
CREATE INDEX by_item ON orders(item);
CREATE INDEX by_customer ON orders(customer, price);
SELECT region, count(*), round(sum(price)) FROM orders JOIN customers ON customers.id = customer GROUP BY region;
SELECT item, count(*) AS n FROM orders WHERE item LIKE '%a%' GROUP BY item ORDER BY n DESC, item LIMIT 5;
UPDATE orders SET price = price * 1.1, item = upper(item) WHERE id % 3 = 0;
DELETE FROM orders WHERE customer % 5 = 0;
SELECT count(DISTINCT item), max(length(item)), round(avg(price), 2) FROM orders;
