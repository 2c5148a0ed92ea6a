"""Writes python.jsonl.gz: bytes from real encoders, each with what it should be shown as.

pip install msgpack cbor2 protobuf fastavro && python3 make.py
"""

import collections, dataclasses, datetime as dt, decimal, enum, gzip, io, json, pickle, uuid, zoneinfo

import cbor2, fastavro, msgpack
from google.protobuf import descriptor_pb2, struct_pb2, wrappers_pb2

rows = []


def add(layer, name, data, want=None):
    rows.append({"layer": layer, "name": name, "hex": data.hex(), "want": want})


@dataclasses.dataclass
class Order:
    customer: str
    total: decimal.Decimal


class Slots:
    __slots__ = ("x", "__dict__")

    def __init__(self):
        self.x, self.y = 1, 2

    def __getstate__(self):
        return self.__dict__, {"x": self.x}


class Keyed:
    def __getnewargs_ex__(self):
        return (1,), {"k": 2}


class Basket(list):
    pass


class Colour(enum.Enum):
    RED = "red"

    # Python's versions differ in whether they send the name or the value.
    def __reduce_ex__(self, protocol):
        return Colour, (self.value,)


Point = collections.namedtuple("Point", "x y")
WHEN = dt.datetime(2026, 3, 1, 10, 0, 5, 250000, dt.timezone.utc)
ID = uuid.UUID("f81d4fae-7dec-11d0-a765-00a0c91e6bf6")
BINARY = b"\x00\xff\n\\"

PLAIN = {
    "three members": {"a": 1, "b": 2, "c": 3},
    "order": {"customer": "ada", "qty": 4711, "paid": True, "note": None, "city": "Tromsø 東京 🙂\n\\u0041"},
    "numbers": [0, -1, 23, 24, -33, 127, 128, 255, 256, -129, 65535, 65536, -32769, 2**31, -(2**40), 1.5, 0.1],
    "ten numbers": list(range(1, 11)),
    "floats": [n / 7 for n in range(1, 9)],
    "prototype": {"__proto__": {"polluted": True}},
    **{f"{n} orders": [{"sku": f"book-{i % 9}", "n": i % 50} for i in range(n)] for n in (1, 16, 300)},
    **{f"text of {n}": {"text": "x" * n} for n in (31, 32, 256, 66000)},
}
COMMON = {
    **{name: (value, value) for name, value in PLAIN.items()},
    "special": (
        {"long": 2**63 - 1, "least": -(2**63), "nan": float("nan"), "low": float("-inf"), "raw": BINARY, "by": {7: "x"}},
        {"long": str(2**63 - 1), "least": str(-(2**63)), "nan": "NaN", "low": "-Infinity",
         "raw": {"hex": BINARY.hex()}, "by": [{"key": 7, "value": "x"}]},
    ),
}

loop = ["start"]
loop.append(loop)
shared = {"city": "Oslo"}
PICKLED = {
    "dataclass": (Order("ada", decimal.Decimal("12.50")), {"$type": "__main__.Order", "customer": "ada", "total": "12.50"}),
    "slots": (Slots(), {"$type": "__main__.Slots", "x": 1, "y": 2}),
    "namedtuple": (Point(1, 2), {"$type": "__main__.Point", "$args": [1, 2]}),
    "enum": (Colour.RED, {"$type": "__main__.Colour", "$args": ["red"]}),
    "subclass": (Basket([1, 2]), {"$type": "__main__.Basket", "$items": [1, 2]}),
    "class": (Order, {"$type": "__main__", "name": "Order"}),
    "cycle": (loop, ["start", {"$ref": "builtins.list"}]),
    "shared": ([shared, shared], [shared, shared]),
    "big": ([2**100, -(2**2100)], [str(2**100), str(-(2**2100))]),
    "collections": (
        [{1}, frozenset([2]), (), (1,), (1, 2, 3, 4), collections.deque([3], 5), collections.OrderedDict(a=1),
         collections.defaultdict(list, a=[1]), collections.Counter("aa"), bytearray(b"raw"), b"", {(1, 2): 3}],
        [[1], [2], [], [1], [1, 2, 3, 4], [3], {"a": 1}, {"a": [1]}, {"a": 2}, "raw", "", [{"key": [1, 2], "value": 3}]],
    ),
    "times": (
        [WHEN, WHEN.date(), WHEN.time(), WHEN.replace(tzinfo=None, fold=1), dt.timedelta(days=1, seconds=70),
         dt.timedelta(seconds=-0.5), WHEN.astimezone(dt.timezone(dt.timedelta(hours=-3.5))),
         WHEN.astimezone(zoneinfo.ZoneInfo("Europe/Oslo")), ID],
        ["2026-03-01T10:00:05.250Z", "2026-03-01", "10:00:05.250", "2026-03-01T10:00:05.250", "PT24H1M10S", "-PT0.5S",
         "2026-03-01T06:30:05.250-03:30", "2026-03-01T11:00:05.250[Europe/Oslo]", str(ID)],
    ),
}
for protocol in range(6):
    for name, (value, want) in {**COMMON, **PICKLED}.items():
        add("pickle", f"{name}, protocol {protocol}", pickle.dumps(value, protocol), want)
add("pickle", "keywords", pickle.dumps(Keyed(), 4), {"$type": "__main__.Keyed", "$args": [1], "$kwargs": {"k": 2}})

for name, (value, want) in COMMON.items():
    add("msgpack", name, msgpack.packb(value), want)
    add("cbor", name, cbor2.dumps(value), want)
    add("cbor", f"{name}, indefinite", cbor2.dumps(value, indefinite_containers=True), want)
    add("cbor", f"{name}, shortest floats", cbor2.dumps(value, canonical=True), want)
TIMES = [WHEN.replace(microsecond=0), WHEN, WHEN.replace(year=1960)]
SHOWN_TIMES = ["2026-03-01T10:00:05.000Z", "2026-03-01T10:00:05.250Z", "1960-03-01T10:00:05.250Z"]
add("msgpack", "times", msgpack.packb(TIMES, datetime=True), SHOWN_TIMES)
add("msgpack", "extension", msgpack.packb({"custom": msgpack.ExtType(5, b"\1\2\3")}), {"custom": {"$type": "extension 5", "hex": "010203"}})
add("cbor", "times", cbor2.dumps(TIMES, datetime_as_timestamp=True), SHOWN_TIMES)
add("cbor", "signature", cbor2.dumps(cbor2.CBORTag(55799, 7)), 7)
add("cbor", "shared", cbor2.dumps([shared, shared], value_sharing=True), [shared, shared])
add("cbor", "tags", cbor2.dumps([2**70, -(2**70), decimal.Decimal("-12.50"), ID, {1}, WHEN, cbor2.CBORTag(999, "x")]),
    [str(2**70), str(-(2**70)), "-12.50", str(ID), [1], "2026-03-01T10:00:05.250000Z", {"$type": "tag 999", "value": "x"}])


def message(name, value, want):
    add("protobuf", name, value.SerializeToString(), want)


message("one string", wrappers_pb2.StringValue(value="customer"), {"1": "customer"})
message("long string", wrappers_pb2.StringValue(value="Tromsø " * 3000), {"1": "Tromsø " * 3000})
message("negative", descriptor_pb2.EnumValueDescriptorProto(name="UNKNOWN", number=-5), {"1": "UNKNOWN", "2": -5})
message("long", descriptor_pb2.UninterpretedOption(identifier_value="counter", positive_int_value=2**60, double_value=12.5, string_value=BINARY),
        {"3": "counter", "4": str(2**60), "6": 12.5, "7": {"hex": BINARY.hex()}})
message("packed", descriptor_pb2.SourceCodeInfo.Location(path=range(1, 11)), {"1": list(range(1, 11))})
message("text that parses", descriptor_pb2.FileDescriptorProto(name="hi", package="(a(b", dependency=["Oslo", "xx"]),
        {"1": "hi", "2": "(a(b", "3": ["Oslo", "xx"]})
for n in (2, 16, 300):
    fields = [descriptor_pb2.FieldDescriptorProto(name=f"field{i % 9}", number=i) for i in range(n)]
    message(f"{n} nested", descriptor_pb2.DescriptorProto(name="Order", field=fields),
            {"1": "Order", "2": [{"1": f"field{i % 9}", "3": i} for i in range(n)]})
message("map", struct_pb2.Struct(fields={"city": struct_pb2.Value(string_value="Oslo")}), {"1": {"1": "city", "2": {"3": "Oslo"}}})

SCHEMA = {"type": "record", "name": "Order", "fields": [
    {"name": "customer", "type": "string"}, {"name": "qty", "type": "long"}, {"name": "city", "type": ["null", "string"]}]}
for n in range(40):
    out = io.BytesIO()
    fastavro.schemaless_writer(out, SCHEMA, {"customer": ("ada lovelace " * 4)[:n], "qty": n**3, "city": "Oslo" if n % 2 else None})
    add(None, f"Avro {n}", out.getvalue())

with open("python.jsonl.gz", "wb") as file:
    file.write(gzip.compress("".join(json.dumps(row) + "\n" for row in rows).encode(), mtime=0))
