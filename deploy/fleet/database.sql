-- Run once, as PostgreSQL's superuser. Then set the password with psql's \password edge_risk.
-- The first worker to start makes the tables.
CREATE ROLE edge_risk LOGIN;
CREATE DATABASE edge_risk OWNER edge_risk ENCODING 'UTF8' TEMPLATE template0;

-- A worker acknowledges what it has committed, so a commit must have reached the disk.
ALTER ROLE edge_risk SET synchronous_commit = on;
-- A worker that freezes must not keep its units locked against the others.
ALTER ROLE edge_risk SET idle_in_transaction_session_timeout = '30s';
-- For solid-state disks, and queries too short to be worth compiling.
ALTER ROLE edge_risk SET random_page_cost = 1.1;
ALTER ROLE edge_risk SET jit = off;
