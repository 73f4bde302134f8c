import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.math.BigDecimal;
import java.nio.ByteBuffer;
import java.time.*;
import java.time.format.DateTimeFormatter;
import java.util.*;
import org.apache.hadoop.conf.Configuration;
import org.apache.iceberg.*;
import org.apache.iceberg.data.*;
import org.apache.iceberg.data.Record;
import org.apache.iceberg.data.parquet.GenericParquetWriter;
import org.apache.iceberg.expressions.Expressions;
import org.apache.iceberg.hadoop.HadoopTables;
import org.apache.iceberg.io.DataWriter;
import org.apache.iceberg.parquet.Parquet;

/** Another engine: Iceberg's Java library. Takes a JSON list of steps on standard input, and prints their results. */
public class Engine {
  static final DateTimeFormatter TIME = DateTimeFormatter.ofPattern("HH:mm:ss.SSSSSS");

  public static void main(String[] args) throws Exception {
    var json = new ObjectMapper();
    var configuration = new Configuration();
    // Hadoop's default leaves checksum files, which go stale when another writer replaces the version hint.
    configuration.set("fs.file.impl", "org.apache.hadoop.fs.RawLocalFileSystem");
    var results = new ArrayList<Object>();
    for (JsonNode step : json.readTree(System.in)) {
      Table table = new HadoopTables(configuration).load(step.get("table").asText());
      results.add(step.has("compact") ? compact(table) : text(read(table, step.get("equal"))));
    }
    System.out.write(json.writeValueAsBytes(results));
    System.out.flush();
    System.exit(0);
  }

  static List<Record> read(Table table, JsonNode equal) {
    var scan = IcebergGenerics.read(table);
    if (equal != null) {
      JsonNode value = equal.get(1);
      scan = scan.where(Expressions.equal(equal.get(0).asText(), value.isNumber() ? value.asLong() : value.asText()));
    }
    var rows = new ArrayList<Record>();
    scan.build().forEach(rows::add);
    return rows;
  }

  /** Writes each partition as one file in reverse order, then expires all other snapshots and their files. */
  static List<Record> compact(Table table) throws Exception {
    var rewrite = table.newRewrite();
    for (FileScanTask task : table.newScan().planFiles()) rewrite.deleteFile(task.file());
    var partitions = new HashMap<PartitionKey, List<Record>>();
    for (Record row : read(table, null)) {
      var key = new PartitionKey(table.spec(), table.schema());
      key.partition(new InternalRecordWrapper(table.schema().asStruct()).wrap(row));
      partitions.computeIfAbsent(key, any -> new LinkedList<>()).add(0, row);
    }
    for (var partition : partitions.entrySet()) {
      var file = table.io().newOutputFile(table.locationProvider().newDataLocation(UUID.randomUUID() + ".parquet"));
      var builder = Parquet.writeData(file).forTable(table).createWriterFunc(GenericParquetWriter::create);
      DataWriter<Record> writer = builder.withPartition(partition.getKey()).build();
      try (writer) {
        writer.write(partition.getValue());
      }
      rewrite.addFile(writer.toDataFile());
    }
    rewrite.commit();
    table.expireSnapshots().expireOlderThan(Long.MAX_VALUE).commit();
    return List.of();
  }

  static Object text(Object value) {
    if (value == null) return null;
    if (value instanceof BigDecimal decimal) return decimal.toPlainString();
    if (value instanceof LocalTime time) return TIME.format(time);
    if (value instanceof LocalDateTime time) return time.toLocalDate() + "T" + TIME.format(time);
    if (value instanceof OffsetDateTime time) return text(time.toLocalDateTime()) + "Z";
    if (value instanceof List<?> list) return list.stream().map(Engine::text).toList();
    if (value instanceof ByteBuffer buffer) {
      var bytes = new byte[buffer.remaining()];
      buffer.duplicate().get(bytes);
      return HexFormat.of().formatHex(bytes);
    }
    var members = new LinkedHashMap<Object, Object>();
    if (value instanceof Map<?, ?> map) map.forEach((name, member) -> members.put(name, text(member)));
    else if (value instanceof Record row) {
      for (var field : row.struct().fields()) members.put(field.name(), text(row.getField(field.name())));
    } else return value.toString();
    return members;
  }
}
