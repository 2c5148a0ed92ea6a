meta:
  id: hazelcast
  title: Hazelcast client message
  license: MIT
  endian: le
  encoding: UTF-8
doc: |
  One message, or one fragment, of Hazelcast's client protocol 2.x, in either direction: its frames, and
  the header in the first. What the frames mean depends on the message type. One that holds a key or a
  value can be read with `as_data`.
seq:
  - id: preamble
    contents: CP2
    if: first_bytes == [0x43, 0x50, 0x32]
    doc: Sent once by a client, before its first message.
  - id: frames
    type: frame
    repeat: until
    repeat-until: _.is_final
instances:
  first_bytes:
    pos: 0
    size: 3
types:
  frame:
    seq:
      - id: len_frame
        type: s4
        valid:
          min: 6
        doc: With this field and the flags.
      - id: flags
        type: u2
      - id: content
        size: len_frame - 6
        type:
          switch-on: flags >> 14
          cases:
            0: content
            3: header
            _: fragment_start
    instances:
      begins_fragments:
        value: flags & 0x8000 != 0
      ends_fragments:
        value: flags & 0x4000 != 0
        doc: The first frame of a message has both of these.
      is_final:
        value: flags & 0x2000 != 0
      begins_structure:
        value: flags & 0x1000 != 0
      ends_structure:
        value: flags & 0x0800 != 0
      is_null:
        value: flags & 0x0400 != 0
      is_event:
        value: flags & 0x0200 != 0
      is_backup_aware:
        value: flags & 0x0100 != 0
      is_backup_event:
        value: flags & 0x0080 != 0
  header:
    seq:
      - id: message_type
        type: s4
        doc: Service, method and kind, a byte each. Kind 0 is a request, 1 a response, more an event. Type 0 is an error.
      - id: correlation_id
        type: s8
      - id: backup_acks
        type: u1
        if: is_response
      - id: partition_id
        type: s4
        if: not is_response
      - id: fixed_parameters
        size-eos: true
    instances:
      is_response:
        value: message_type == 0 or message_type & 0xff == 1
  fragment_start:
    seq:
      - id: fragment_id
        type: s8
  content:
    seq:
      - id: bytes
        size-eos: true
    instances:
      as_data:
        pos: 0
        type: data
  data:
    doc: The envelope of a serialized key or value. Unlike the rest of the protocol it is big-endian.
    seq:
      - id: partition_hash
        type: s4be
        doc: 0 unless the key has a partition key of its own.
      - id: serializer
        type: s4be
        enum: serializer
        doc: Positive for an application's own.
      - id: payload
        size-eos: true
enums:
  serializer:
    0: null_value
    -1: portable
    -2: data_serializable
    -3: byte
    -4: boolean
    -5: char
    -6: short
    -7: integer
    -8: long
    -9: float
    -10: double
    -11: string
    -12: byte_array
    -13: boolean_array
    -14: char_array
    -15: short_array
    -16: integer_array
    -17: long_array
    -18: float_array
    -19: double_array
    -20: string_array
    -21: uuid
    -24: java_class
    -25: date
    -26: big_integer
    -27: big_decimal
    -28: array
    -29: array_list
    -30: linked_list
    -32: hash_map
    -55: compact
    -56: compact_with_schema
    -100: java_serializable
    -101: java_externalizable
    -130: json
