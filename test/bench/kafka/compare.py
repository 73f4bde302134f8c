"""Compares an Iceberg table with the changes that were sent, row for row, in DuckDB. Prints how many rows differ."""

import importlib.resources
import sys

import duckdb

kind, table, expected = sys.argv[1:]
database = duckdb.connect(config={"autoinstall_known_extensions": False})
for name in ["avro", "iceberg"]:
    [file] = importlib.resources.files(f"duckdb_extension_{name}").rglob("*.duckdb_extension")
    database.load_extension(str(file))
database.execute("SET enable_progress_bar = false")
database.execute("CREATE TABLE found AS FROM iceberg_scan(?)", [table])
database.execute("CREATE TABLE sent AS FROM read_json(?, timestampformat = 'none')", [expected])

price_type = database.execute("SELECT typeof(price) FROM found LIMIT 1").fetchone()[0]
# Without schemas, the Kafka Connect sink stores a decimal as the base64 that it came in.
sent_price = "price" if price_type == "VARCHAR" else "(cents * 0.01)::DECIMAL(10, 2)"


def rows(source, op, price):
    """Of a delete, only the key means anything."""
    values = f"""(tenant_id, slug, name, description, {price}, stock::BIGINT, weight, status, featured,
        created_at::TIMESTAMPTZ, updated_at::TIMESTAMPTZ)"""
    return f"SELECT id, {op}, CASE WHEN {op} <> 'd' THEN {values} END FROM {source}"


if kind == "mirror":
    latest = "(FROM sent QUALIFY number = max(number) OVER (PARTITION BY id)) WHERE op <> 'd'"
    wanted, got = rows(latest, "'u'", sent_price), rows("found", "'u'", "price")
else:
    op = {"changelog": "_op[1]", "connect": "lower(_cdc.op)"}[kind]
    wanted, got = rows("sent", "replace(op, 'c', 'i')", sent_price), rows("found", op, "price")

difference = f"({wanted} EXCEPT ALL {got}) UNION ALL ({got} EXCEPT ALL {wanted})"
print(database.execute(f"SELECT count(*) FROM ({difference})").fetchone()[0])
