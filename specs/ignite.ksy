meta:
  id: ignite
  title: Apache Ignite thin client protocol
  license: MIT
  endian: le
  encoding: UTF-8
doc: |
  One direction of a connection of Ignite 2's thin client protocol, versions 1.0.0 to 1.7.0. A message does
  not say what it is: the first is a handshake, and the form of a reply depends on the version. So each
  frame offers all readings, as instances. Keys and values in the body of an operation are `data`.
seq:
  - id: frames
    type: frame
    repeat: eos
types:
  frame:
    seq:
      - id: len_body
        type: s4
        valid:
          min: 1
      - id: body
        size: len_body
        type: readings
  readings:
    instances:
      as_handshake_request:
        pos: 0
        type: handshake_request
      as_handshake_reply:
        pos: 0
        type: handshake_reply
      as_request:
        pos: 0
        type: request
      as_reply:
        pos: 0
        type: reply
      as_old_reply:
        pos: 0
        type: old_reply
  version:
    seq:
      - id: major
        type: s2
      - id: minor
        type: s2
      - id: patch
        type: s2
  handshake_request:
    seq:
      - id: code
        type: u1
        valid: 1
      - id: version
        type: version
      - id: client_type
        type: u1
        doc: 2 for a thin client. ODBC (0) and JDBC (1) go on differently.
      - id: features
        type: data
        if: version.minor >= 7
        doc: A byte array of feature bits.
      - id: user_attributes
        type: data
        if: version.minor >= 7 and features.content.as<byte_array>.len_bytes > 0 and features.content.as<byte_array>.bytes[0] & 1 != 0
      - id: user
        type: data
        if: not _io.eof
      - id: password
        type: data
        if: not _io.eof
  handshake_reply:
    seq:
      - id: success
        type: u1
      - id: features
        type: data
        if: success != 0 and _io.size > 18
        doc: From 1.7.0.
      - id: node_id
        type: data
        if: success != 0 and not _io.eof
        doc: From 1.4.0.
      - id: version
        type: version
        if: success == 0
        doc: The one that the server prefers, or 0.0.0 if the version was not the reason.
      - id: error_message
        type: data
        if: success == 0
      - id: status
        type: s4
        if: success == 0 and not _io.eof
  request:
    seq:
      - id: op_code
        type: s2
      - id: request_id
        type: s8
      - id: payload
        size-eos: true
  reply:
    doc: From 1.4.0. Notifications have this form too.
    seq:
      - id: request_id
        type: s8
        doc: In a notification, the id of the resource.
      - id: flags
        type: u2
        doc: 1 error, 2 topology changed, 4 notification.
      - id: topology_version
        type: s8
        if: flags & 2 != 0
      - id: minor_topology_version
        type: s4
        if: flags & 2 != 0
      - id: op_code
        type: s2
        if: flags & 4 != 0
      - id: status
        type: s4
        if: flags & 1 != 0
      - id: error_message
        type: data
        if: flags & 1 != 0
      - id: payload
        size-eos: true
  old_reply:
    doc: Before 1.4.0.
    seq:
      - id: request_id
        type: s8
      - id: status
        type: s4
      - id: error_message
        type: data
        if: status != 0
      - id: payload
        size-eos: true
  data:
    doc: A tagged value.
    seq:
      - id: type
        type: s1
        enum: type_code
        valid:
          in-enum: true
      - id: content
        if: type != type_code::null_value
        type:
          switch-on: type
          cases:
            type_code::byte: s1
            type_code::short: s2
            type_code::int: s4
            type_code::long: s8
            type_code::float: f4
            type_code::double: f8
            type_code::char: u2
            type_code::bool: u1
            type_code::string: text
            type_code::uuid: uuid
            type_code::date: s8
            type_code::byte_array: byte_array
            type_code::short_array: packed_array(2)
            type_code::int_array: packed_array(4)
            type_code::long_array: packed_array(8)
            type_code::float_array: packed_array(4)
            type_code::double_array: packed_array(8)
            type_code::char_array: packed_array(2)
            type_code::bool_array: packed_array(1)
            type_code::string_array: tagged_array
            type_code::uuid_array: tagged_array
            type_code::date_array: tagged_array
            type_code::object_array: typed_array
            type_code::collection: collection
            type_code::map: dictionary
            type_code::wrapped: wrapped
            type_code::enum_constant: enum_constant
            type_code::enum_array: typed_array
            type_code::decimal: big_decimal
            type_code::decimal_array: tagged_array
            type_code::java_class: type_reference
            type_code::timestamp: timestamp
            type_code::timestamp_array: tagged_array
            type_code::proxy: proxy
            type_code::time: s8
            type_code::time_array: tagged_array
            type_code::binary_enum: enum_constant
            type_code::handle: s4
            type_code::complex_object: complex_object
            type_code::java_marshalled: byte_array
        doc: Dates and times are Unix milliseconds. A handle is the distance back to the value that it stands for.
  text:
    seq:
      - id: len_text
        type: s4
      - id: text
        type: str
        size: len_text
  uuid:
    seq:
      - id: bytes
        size: 16
        doc: The high and then the low 64 bits, each little-endian.
  byte_array:
    seq:
      - id: len_bytes
        type: s4
      - id: bytes
        size: len_bytes
  packed_array:
    params:
      - id: item_size
        type: u1
    seq:
      - id: count
        type: s4
      - id: items
        size: count * item_size
  tagged_array:
    seq:
      - id: num_items
        type: s4
      - id: items
        type: data
        repeat: expr
        repeat-expr: num_items
  type_reference:
    seq:
      - id: type_id
        type: s4
        doc: Java's hash of the type's name in lower case.
      - id: class_name
        type: data
        if: type_id == 0
  typed_array:
    seq:
      - id: item_type
        type: type_reference
      - id: array
        type: tagged_array
  collection:
    seq:
      - id: num_items
        type: s4
      - id: kind
        type: s1
        doc: -1 set, 0 collection, 1 ArrayList, 2 LinkedList, 3 HashSet, 4 LinkedHashSet, 5 singleton list.
      - id: items
        type: data
        repeat: expr
        repeat-expr: num_items
  dictionary:
    seq:
      - id: count
        type: s4
      - id: kind
        type: s1
        doc: 1 HashMap, 2 LinkedHashMap.
      - id: keys_and_values
        type: data
        repeat: expr
        repeat-expr: 2 * count
  wrapped:
    seq:
      - id: len_bytes
        type: s4
      - id: bytes
        size: len_bytes
        type: wrapped_bytes
      - id: root_offset
        type: s4
    instances:
      root:
        io: bytes._io
        pos: root_offset
        type: data
  wrapped_bytes: {}
  enum_constant:
    seq:
      - id: enum_type
        type: type_reference
      - id: ordinal
        type: s4
  big_decimal:
    seq:
      - id: scale
        type: s4
      - id: unscaled
        type: byte_array
        doc: A big-endian magnitude whose top bit is the sign.
  timestamp:
    seq:
      - id: millis
        type: s8
      - id: nanos
        type: s4
  proxy:
    seq:
      - id: num_interfaces
        type: s4
      - id: interfaces
        type: type_reference
        repeat: expr
        repeat-expr: num_interfaces
      - id: handler
        type: data
  complex_object:
    doc: Offsets and the length count from the type code, so the header takes 24 bytes.
    seq:
      - id: version
        type: u1
        valid: 1
      - id: flags
        type: u2
        doc: 1 user type, 2 has schema, 4 has raw data, 8 and 16 one- and two-byte offsets, 32 compact footer.
      - id: type_id
        type: s4
        doc: If it is 0, the first of `fields` is the name of the class.
      - id: hash
        type: s4
      - id: len_object
        type: s4
        valid:
          min: 24
      - id: schema_id
        type: s4
      - id: footer_offset
        type: s4
        doc: With raw data but no schema, where the raw data begins.
      - id: body
        size: len_object - 24
        type: object_body
    instances:
      has_schema:
        value: flags & 2 != 0
      has_raw:
        value: flags & 4 != 0
  object_body:
    seq:
      - id: fields
        size: fields_end - 24
        type: values
      - id: raw
        size: '(_parent.has_schema ? _parent.footer_offset : _parent.len_object) - fields_end'
      - id: footer
        size: '_io.size - _io.pos - (has_raw_offset ? 4 : 0)'
        type: footer(_parent.flags)
      - id: raw_offset
        type: s4
        if: has_raw_offset
    instances:
      has_raw_offset:
        value: _parent.has_schema and _parent.has_raw
      last_word:
        pos: _io.size - 4
        type: s4
        if: has_raw_offset
      fields_end:
        value: 'has_raw_offset ? last_word : _parent.has_schema or _parent.has_raw ? _parent.footer_offset : _parent.len_object'
  values:
    seq:
      - id: values
        type: data
        repeat: eos
  footer:
    params:
      - id: flags
        type: u2
    seq:
      - id: entries
        type: footer_entry(flags)
        repeat: eos
  footer_entry:
    params:
      - id: flags
        type: u2
    seq:
      - id: field_id
        type: s4
        if: flags & 32 == 0
        doc: A compact footer leaves the ids to the schema, which passes in the type's metadata.
      - id: offset
        type:
          switch-on: flags & 24
          cases:
            0: u4
            16: u2
            _: u1
enums:
  type_code:
    -2: java_marshalled
    1: byte
    2: short
    3: int
    4: long
    5: float
    6: double
    7: char
    8: bool
    9: string
    10: uuid
    11: date
    12: byte_array
    13: short_array
    14: int_array
    15: long_array
    16: float_array
    17: double_array
    18: char_array
    19: bool_array
    20: string_array
    21: uuid_array
    22: date_array
    23: object_array
    24: collection
    25: map
    27: wrapped
    28: enum_constant
    29: enum_array
    30: decimal
    31: decimal_array
    32: java_class
    33: timestamp
    34: timestamp_array
    35: proxy
    36: time
    37: time_array
    38: binary_enum
    101: null_value
    102: handle
    103: complex_object
