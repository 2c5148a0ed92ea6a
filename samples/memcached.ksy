meta:
  id: memcached
  title: memcached binary protocol
  license: MIT
  endian: be
  encoding: UTF-8
doc: One request or response. An example for `gridtap --spec`.
-gridtap:
  is-response: is_response
  id: opaque
  op: opcode
  key: body.key
  value: [body.counter, body.value]
  status: status
  ok: no_error
  miss: key_not_found
  lookups: [get, getq, getk, getkq]
  ports: 11211
seq:
  - id: magic
    type: u1
    enum: magic
    valid:
      in-enum: true
  - id: opcode
    type: u1
    enum: opcode
  - id: len_key
    type: u2
  - id: len_extras
    type: u1
  - id: data_type
    type: u1
  - id: vbucket
    type: u2
    if: not is_response
  - id: status
    type: u2
    enum: status
    if: is_response
  - id: len_body
    type: u4
    doc: Bytes of extras, key and value.
  - id: opaque
    type: u4
    doc: Repeated by the response.
  - id: cas
    type: u8
    doc: Version of the item.
  - id: body
    size: len_body
    type: body
instances:
  is_response:
    value: magic == magic::response
types:
  body:
    seq:
      - id: extras
        size: _parent.len_extras
        if: _parent.len_extras > 0
        type:
          switch-on: _parent.opcode
          cases:
            opcode::get: item_flags
            opcode::getq: item_flags
            opcode::getk: item_flags
            opcode::getkq: item_flags
            opcode::set: storage
            opcode::setq: storage
            opcode::add: storage
            opcode::addq: storage
            opcode::replace: storage
            opcode::increment: arithmetic
            opcode::decrement: arithmetic
      - id: key
        size: _parent.len_key
        if: _parent.len_key > 0
      - id: counter
        type: u8
        if: >-
          _parent.is_response and _parent.status == status::no_error
          and (_parent.opcode == opcode::increment or _parent.opcode == opcode::decrement)
      - id: value
        size-eos: true
        if: not _io.eof
  item_flags:
    seq:
      - id: flags
        type: u4
        doc: The client's own, stored with the value.
  storage:
    seq:
      - id: flags
        type: u4
      - id: expiration
        type: u4
        doc: Seconds; 0 for never.
  arithmetic:
    seq:
      - id: delta
        type: u8
      - id: initial
        type: u8
      - id: expiration
        type: u4
enums:
  magic:
    0x80: request
    0x81: response
  opcode:
    0x00: get
    0x01: set
    0x02: add
    0x03: replace
    0x04: delete
    0x05: increment
    0x06: decrement
    0x07: quit
    0x08: flush
    0x09: getq
    0x0a: noop
    0x0b: version
    0x0c: getk
    0x0d: getkq
    0x0e: append
    0x0f: prepend
    0x10: stat
    0x11: setq
    0x12: addq
    0x1c: touch
  status:
    0x00: no_error
    0x01: key_not_found
    0x02: key_exists
    0x03: value_too_large
    0x04: invalid_arguments
    0x05: not_stored
    0x06: not_numeric
    0x81: unknown_command
    0x82: out_of_memory
