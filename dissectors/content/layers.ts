import { cbor } from './cbor.ts';
import { gzip, zlib } from './deflate.ts';
import { gob } from './gob.ts';
import { hibernate } from './hibernate.ts';
import { java } from './java.ts';
import { json } from './json.ts';
import type { Layer } from './layer.ts';
import { lz4 } from './lz4.ts';
import { msgpack } from './msgpack.ts';
import { pickle } from './pickle.ts';
import { protobuf } from './protobuf.ts';
import { snappy } from './snappy.ts';
import { springSession } from './spring-session.ts';
import { zstd } from './zstd.ts';

/** Those that are certain are tried first. Guesses are tried in this order, the least likely to fit by chance first. */
export const LAYERS: readonly Layer[] = [
  // Compression
  gzip,
  zlib,
  zstd,
  lz4,
  snappy,

  // Java and its frameworks
  java,
  springSession,
  hibernate,

  // Other formats
  json,
  pickle,
  gob,
  msgpack,
  cbor,
  protobuf,
];
