"""Writes encoded.jsonl.gz with real encoders. It needs a JDK, Maven, gzip, zstd, lz4, and Python's lz4 and cramjam."""
import gzip, hashlib, json, random, subprocess, tempfile, zlib
from pathlib import Path

import cramjam, lz4.block

HERE = Path(__file__).resolve().parent
CACHE = HERE.parents[2] / ".cache/encoders"
COMMON = ["com.hazelcast:hazelcast:5.7.0", "org.lz4:lz4-java:1.8.0", "org.xerial.snappy:snappy-java:1.1.10.7"]
FRAMEWORKS = {
    "Hibernate 5.0, Spring Session 2": ("5.0.12", "hibernate5:2.2.1", "2.7.4"),
    "Hibernate 5.6, Spring Session 2": ("5.6.15", "hibernate53:2.3.0", "2.7.4"),
    "Hibernate 6, Spring Session 3": ("6.4.4", "hibernate53:5.2.0", "3.3.2"),
}

random.seed(1)
orders = lambda count: json.dumps(
    [{"customer": random.choice(["ada", "bob", "eve"]), "total": random.randrange(10**4)} for _ in range(count)]
).encode()
INPUTS = {
    "empty": b"",
    "tiny": b"a",
    "small": orders(3),
    "medium": orders(150),
    "noise": random.randbytes(300),
    "skewed": bytes(random.choices(range(8), [40, 20, 10, 5, 3, 2, 1, 1], k=1500)),
    "zeros": bytes(300_000),
    "blocks": b"".join(orders(8) * 50 for _ in range(20)),
}
PROGRAMS = ["gzip -1n", "gzip -9n", "zstd -1", "zstd -19", "zstd --fast=5 --no-check", "zstd -7 --long=30",
            "zstd -3 --zstd=wlog=10", "lz4 -1", "lz4 -9 -B4 -BD -BX", "lz4 -B4 --no-frame-crc"]
LIBRARIES = {
    ("zlib", "Python, small window"): lambda clear: zlib.compress(clear, 9, 9),
    ("gzip", "Python, two members"): lambda clear: gzip.compress(clear[:9], mtime=0) + gzip.compress(clear[9:], mtime=0),
    ("zstd", "cramjam, two frames"): lambda clear: bytes(cramjam.zstd.compress(clear[:9])) + bytes(cramjam.zstd.compress(clear[9:])),
    ("snappy", "cramjam framed"): lambda clear: bytes(cramjam.snappy.compress(clear)),
    ("lz4", "Python bare"): lz4.block.compress,
}


def run(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout


def jars(hibernate, plugin, spring):
    folder = CACHE / hibernate
    group = "org.hibernate.orm" if hibernate >= "6" else "org.hibernate"
    artifacts = COMMON + [f"{group}:hibernate-core:{hibernate}.Final", f"com.hazelcast:hazelcast-{plugin}",
                          f"org.springframework.session:spring-session-hazelcast:{spring}"]
    if not (folder / "target").exists():
        named = lambda it: "<groupId>{}</groupId><artifactId>{}</artifactId><version>{}</version>".format(*it.split(":"))
        needs = "".join(f"<dependency>{named(it)}</dependency>" for it in artifacts)
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "pom.xml").write_text(
            f"<project><modelVersion>4.0.0</modelVersion>{named('gridtap:encoders:1')}<dependencies>{needs}</dependencies></project>")
        subprocess.run(["mvn", "-q", "-B", "org.apache.maven.plugins:maven-dependency-plugin:2.8:copy-dependencies"], cwd=folder, check=True)
    return f"{folder}/target/dependency/*"


rows = []
with tempfile.TemporaryDirectory() as folder:
    for name, clear in INPUTS.items():
        Path(folder, name).write_bytes(clear)
        rows += [(it.split()[0], it, name, run(*it.split(), "-c", input=clear).hex()) for it in PROGRAMS]
        sized = [["zstd", "-12"], ["lz4", "--content-size"]]
        rows += [(it[0], f"{it[0]} of a file", name, run(*it, "-c", f"{folder}/{name}").hex()) for it in sized]
        rows += [(*encoder, name, pack(clear).hex()) for encoder, pack in LIBRARIES.items()]
    files = [f"{folder}/{name}" for name in INPUTS]
    for version, artifacts in FRAMEWORKS.items():
        lines = run("java", "-cp", jars(*artifacts), HERE / "Encoders.java", version, *files, text=True).splitlines()
        rows += [line.split("\t") for line in lines]
        files = []

with gzip.GzipFile(HERE / "encoded.jsonl.gz", "wb", mtime=0) as out:
    for layer, encoder, name, packed in sorted(map(tuple, rows), key=lambda row: (row[2], row[0])):
        row = {"layer": layer, "encoder": encoder, "input": name, "hex": packed}
        if layer in ("gzip", "zlib", "zstd", "snappy", "lz4"):
            row |= {"size": len(INPUTS[name]), "md5": hashlib.md5(INPUTS[name]).hexdigest()}
        out.write(json.dumps(row).encode() + b"\n")
