"""Reads Iceberg tables with PyIceberg, DuckDB or Spark. Takes a JSON request on standard input; prints rows as text."""

import datetime
import decimal
import importlib.resources
import json
import sys


def text(value):
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, decimal.Decimal):
        return format(value, "f")
    if isinstance(value, datetime.datetime) and value.tzinfo:
        return text(value.astimezone(datetime.timezone.utc).replace(tzinfo=None)) + "Z"
    if isinstance(value, (datetime.datetime, datetime.time)):
        return value.isoformat(timespec="microseconds")
    if isinstance(value, dict):
        return {name: text(member) for name, member in value.items()}
    if isinstance(value, list):
        return [text(item) for item in value]
    return str(value)


def pyiceberg_reader(request):
    from pyiceberg.catalog import load_catalog
    from pyiceberg.table import StaticTable

    properties = request.get("properties", {})

    def read(table, where):
        if "uri" in properties:
            opened = load_catalog("test", **properties).load_table(table)
        else:
            opened = StaticTable.from_metadata(table, properties)
        return opened.scan(row_filter=where or "true").to_arrow().to_pylist(maps_as_pydicts="strict")

    return read


def duckdb_reader(request):
    import duckdb

    database = duckdb.connect(config={"autoinstall_known_extensions": False})
    for name in ["avro", "iceberg", "httpfs", "azure"]:
        [file] = importlib.resources.files(f"duckdb_extension_{name}").rglob("*.duckdb_extension")
        database.load_extension(str(file))
    for statement in request.get("setup", []):
        database.execute(statement)

    def read(table, where):
        result = database.execute(f"SELECT * FROM iceberg_scan(?) WHERE {where or 'true'}", [table])
        names = [column[0] for column in result.description]
        return [dict(zip(names, row)) for row in result.fetchall()]

    return read


def spark_reader(request):
    from pyspark.sql import SparkSession

    settings = {"spark.driver.host": "127.0.0.1", "spark.ui.enabled": "false", **request["properties"]}
    spark = SparkSession.builder.master("local[1]").config(map=settings).getOrCreate()

    def read(table, where):
        # Iceberg's Spark reader keeps the name _partition for itself, and refuses a query that selects it.
        frame = spark.read.format("iceberg").load(table).drop("_partition").where(where or "true")
        return frame.toArrow().to_pylist(maps_as_pydicts="strict")

    return read


request = json.load(sys.stdin)
read = {"pyiceberg": pyiceberg_reader, "duckdb": duckdb_reader, "spark": spark_reader}[sys.argv[1]](request)
json.dump([text(read(scan["table"], scan.get("where"))) for scan in request["scans"]], sys.stdout)
