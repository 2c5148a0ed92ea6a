meta:
  id: kvak
  title: KVAK packet
  license: MIT
  endian: be
  encoding: UTF-8
doc: |
  One packet of the KVAK key-value store, in either direction, as real peers send it. A TCP stream is
  a run of these. Requests have odd types, and a response has its request's id and the next type.
seq:
  - id: version
    type: u1
    valid: 1
  - id: id
    type: u4
    doc: Chosen by the client, and repeated by the response.
  - id: type
    type: u1
    enum: packet_type
  - id: len_payload
    type: u4
  - id: payload
    size: len_payload
    type:
      switch-on: type
      cases:
        packet_type::auth_request: auth_request
        packet_type::auth_response: response(false)
        packet_type::get_request: key_request
        packet_type::get_response: response(true)
        packet_type::add_request: add_request
        packet_type::add_response: response(false)
        packet_type::remove_request: key_request
        packet_type::remove_response: response(false)
types:
  auth_request:
    seq:
      - id: api_key
        size-eos: true
        doc: In clear text.
  key_request:
    seq:
      - id: key
        size-eos: true
        doc: Meant to be UTF-8, but servers accept any bytes.
  add_request:
    seq:
      - id: len_key
        type: u4
        doc: Bytes to the server. The real client counts UTF-16 units, which cuts non-ASCII keys short.
      - id: key
        size: len_key
      - id: value
        type: typed_value
  response:
    params:
      - id: has_value
        type: bool
    seq:
      - id: status
        type: u1
        enum: status
      - id: value
        type: typed_value
        if: has_value and status == status::success
      - id: error_code
        type: u1
        enum: error_code
        if: status != status::success and not _io.eof
  typed_value:
    doc: The value takes the rest of the packet. Servers store any type with any length.
    seq:
      - id: type
        type: u1
        enum: value_type
      - id: integer
        type: s4
        if: type == value_type::integer and _io.size - _io.pos == 4
      - id: boolean
        type: u1
        if: type == value_type::boolean and _io.size - _io.pos == 1
      - id: content
        size-eos: true
        if: not _io.eof
        doc: The UTF-8 of a string, or a value that fits no type.
enums:
  packet_type:
    1: auth_request
    2: auth_response
    3: get_request
    4: get_response
    5: add_request
    6: add_response
    7: remove_request
    8: remove_response
  status:
    0:
      id: documented_failure
      doc: What the protocol document says. Real servers send 2.
    1: success
    2: failure
  error_code:
    1: authentication_required
    2: key_not_found
    3: unexpected
  value_type:
    1: string
    2: integer
    3: boolean
