meta:
  id: juno
  title: JunoDB message
  license: MIT
  endian: be
  encoding: UTF-8
doc: |
  One message of JunoDB's wire protocol, between client and proxy or between proxy and storage server,
  in either direction. A TCP stream is a run of these.
seq:
  - id: magic
    type: u2
    valid: 0x5050
  - id: version
    type: u1
  - id: type_flag
    type: u1
    doc: See `message_type` and `direction`.
  - id: len_message
    type: u4
    valid:
      min: 12
    doc: With this 12-byte header.
  - id: opaque
    type: u4
    doc: Repeated by the response. The requests of a Java batch share one.
  - id: body
    size: len_message - 12
    type:
      switch-on: message_type
      cases:
        message_type::operational: operation
    doc: Admin and cluster-control messages have no defined layout.
instances:
  message_type:
    value: type_flag & 0x3f
    enum: message_type
  direction:
    value: type_flag >> 6
    enum: direction
types:
  operation:
    seq:
      - id: opcode
        type: u1
        enum: opcode
      - id: flags
        type: u1
        doc: 1 replication, 2 tombstone, 4 delete replication.
      - id: shard_id
        type: u2
        if: _root.direction != direction::response
        doc: 0 from clients.
      - id: reserved
        type: u1
        if: _root.direction == direction::response
      - id: status
        type: u1
        enum: status
        if: _root.direction == direction::response
      - id: components
        type: component
        repeat: eos
  component:
    seq:
      - id: len_component
        type: u4
        valid:
          min: 6
        doc: With this field, and padding to a multiple of 8.
      - id: tag
        type: u1
        enum: component_tag
      - id: content
        size: len_component - 5
        type:
          switch-on: tag
          cases:
            component_tag::payload: payload
            component_tag::metadata: metadata
  metadata:
    seq:
      - id: num_fields
        type: u1
      - id: descriptors
        type: u1
        repeat: expr
        repeat-expr: num_fields
        doc: A tag in the low five bits. The high three give the size, 2 << n, with 0 for variable.
      - id: header_padding
        size: (4 - (6 + num_fields) % 4) % 4
      - id: fields
        type: metadata_field(descriptors[_index])
        repeat: expr
        repeat-expr: num_fields
      - id: padding
        size-eos: true
  metadata_field:
    params:
      - id: descriptor
        type: u1
    seq:
      - id: number
        type: u4
        if: size_type == 1 and (descriptor & 0x1f <= 4 or tag == metadata_tag::handling_time)
        doc: Seconds, Unix seconds, a version or milliseconds, by `tag`.
      - id: last_modification
        type: u8
        if: size_type == 2 and tag == metadata_tag::last_modification
        doc: Unix nanoseconds.
      - id: uuid
        size: 16
        if: size_type == 3
      - id: unknown
        size: 2 << size_type
        if: >-
          size_type > 3 or (size_type == 2 and tag != metadata_tag::last_modification)
          or (size_type == 1 and descriptor & 0x1f > 4 and tag != metadata_tag::handling_time)
      - id: len_variable
        type: u1
        valid:
          min: 1
        if: size_type == 0
        doc: With this field, and padding to a multiple of 4.
      - id: variable
        size: len_variable - 1
        if: size_type == 0
        type:
          switch-on: tag
          cases:
            metadata_tag::source_info: source_info
            metadata_tag::correlation_id: octets
            metadata_tag::udf_name: octets
    instances:
      tag:
        value: descriptor & 0x1f
        enum: metadata_tag
      size_type:
        value: descriptor >> 5
  source_info:
    seq:
      - id: name_and_family
        type: u1
        doc: The name's length. The top bit marks an IPv6 address.
      - id: port
        type: u2
      - id: address
        size: 'name_and_family & 0x80 != 0 ? 16 : 4'
      - id: app_name
        size: name_and_family & 0x7f
      - id: padding
        size-eos: true
  octets:
    seq:
      - id: len_data
        type: u1
      - id: data
        size: len_data
      - id: padding
        size-eos: true
  payload:
    seq:
      - id: len_namespace
        type: u1
      - id: len_key
        type: u2
      - id: len_value
        type: u4
      - id: namespace
        size: len_namespace
      - id: key
        size: len_key
      - id: value
        size: len_value
        type: value
        if: len_value > 0
      - id: padding
        size-eos: true
  value:
    doc: |
      A type byte and the content. The samples of Juno's protocol document lack the type byte; a first
      byte that is no type, or a single byte, is taken for such a value.
    seq:
      - id: type
        type: u1
        enum: payload_type
        if: is_typed
      - id: compressed
        type: compressed
        if: is_typed and type == payload_type::compressed
      - id: encrypted
        type: encrypted
        if: is_typed and (type == payload_type::client_encrypted or type == payload_type::proxy_encrypted)
      - id: clear
        size-eos: true
    instances:
      first_byte:
        pos: 0
        type: u1
      is_typed:
        value: _io.size > 1 and first_byte <= 3
  compressed:
    seq:
      - id: len_algorithm
        type: u1
      - id: algorithm
        type: str
        size: len_algorithm
        doc: Real clients know only "Snappy", whose block format follows.
      - id: block
        size-eos: true
  encrypted:
    doc: AES-GCM, with a key from the keystore.
    seq:
      - id: key_version
        type: u4
      - id: nonce
        size: 12
      - id: ciphertext
        size: _io.size - _io.pos - 16
      - id: auth_tag
        size: 16
enums:
  message_type:
    0: operational
    1: admin
    2: cluster_control
  direction:
    0: response
    1: request
    3: one_way_request
  component_tag:
    1: payload
    2: metadata
  metadata_tag:
    1: ttl
    2: version
    3: creation_time
    4: expiration_time
    5: request_id
    6: source_info
    7: last_modification
    8: originator_request_id
    9: correlation_id
    10: handling_time
    11: udf_name
  payload_type:
    0: clear
    1: client_encrypted
    2: proxy_encrypted
    3: compressed
  opcode:
    0x00: nop
    0x01: create
    0x02: get
    0x03: update
    0x04: set
    0x05: destroy
    0x06: udf_get
    0x07: udf_set
    0x81: prepare_create
    0x82: read
    0x83: prepare_update
    0x84: prepare_set
    0x85: prepare_delete
    0x86: delete
    0xc1: commit
    0xc2: abort
    0xc3: repair
    0xc4: mark_delete
    0xe1: clone
    0xe2: ver_handshake
    0xfd: mock_get_extend_ttl
    0xfe: mock_set_param
    0xff: mock_re_set
  status:
    0: ok
    1: bad_msg
    2: service_denied
    3: no_key
    4: dup_key
    7: bad_param
    8: record_locked
    10: no_uncommitted
    12: no_storage_server
    14: busy
    15: inserting
    17: already_fulfilled
    19: version_conflict
    21: ss_error
    22: ss_out_of_resource
    23: ss_read_ttl_extend_err
    24: req_proc_timeout
    25: commit_failure
    26: inconsistent
    27: key_marked_delete
    28: not_supported
    255: internal
