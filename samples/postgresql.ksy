meta:
  id: postgresql
  title: PostgreSQL protocol 3, without TLS
  license: MIT
  endian: be
  encoding: UTF-8
doc: |
  An example for `gridtap --spec`, in which a request gets many replies. A login, a query and a sync each stay open
  until the server is ready again. The steps of an extended query are answered as part of their sync.
-gridtap:
  request: frontend
  response: backend
  op: op
  target: body.channel
  value: [body.sql, body.tag, body.first_column, body.message, body.payload, body.setting]
  status: body.sqlstate
  one-way: [password, parse, bind, describe, execute, close, flush, copy_data, copy_done, copy_fail, cancel, terminate]
  events: [notification, notice]
  partial:
    - authentication
    - negotiate_version
    - parameter_status
    - backend_key
    - parse_complete
    - bind_complete
    - close_complete
    - parameter_description
    - row_description
    - no_data
    - data_row
    - portal_suspended
    - command_complete
    - empty_query
    - function_result
    - copy_in
    - copy_out
    - copy_both
    - copy_data
    - copy_done
    - error
  secrets: [body.credentials, body.cancel_key]
  ports: 5432
types:
  frontend:
    seq:
      - id: type
        type: u1
        enum: request
        valid:
          in-enum: true
        doc: A connection's first messages have no type, and this is then the top byte of their length.
      - id: len_opening
        type: b24
        if: type == request::opening
        valid: {min: 8, max: 10000}
      - id: code
        type: u4
        enum: request
        if: type == request::opening
        valid:
          in-enum: true
      - id: len_message
        type: u4
        if: type != request::opening
        valid: {min: 4}
      - id: body
        size: 'type == request::opening ? len_opening - 8 : len_message - 4'
        type:
          switch-on: op
          cases:
            request::startup: startup
            request::cancel: backend_key
            request::password: password
            request::query: query
            request::parse: parse
    instances:
      op:
        value: 'type == request::opening ? code.to_i : type.to_i'
        enum: request
  backend:
    seq:
      - id: type
        type: u1
        enum: reply
        valid:
          in-enum: true
      - id: len_message
        type: u4
        if: type != reply::notice or not _io.eof
        valid: {min: 4}
        doc: Encryption is declined with a lone N, which differs from a notice only in that nothing follows.
      - id: body
        size: len_message - 4
        if: type != reply::notice or _io.pos > 1
        type:
          switch-on: type
          cases:
            reply::authentication: authentication
            reply::backend_key: backend_key
            reply::parameter_status: parameter_status
            reply::data_row: data_row
            reply::command_complete: command_complete
            reply::notification: notification
            reply::notice: report
            reply::error: report
    instances:
      op:
        value: >-
          _io.pos == 1 ? reply::declined.to_i
          : type == reply::error and body.as<report>.is_fatal ? reply::fatal.to_i
          : type.to_i
        enum: reply
  startup:
    seq:
      - {id: parameters, type: strz, repeat: eos, doc: Names and values in turn.}
  password:
    seq:
      - {id: credentials, size-eos: true}
  query:
    seq:
      - {id: sql, type: strz}
  parse:
    seq:
      - {id: statement, type: strz}
      - {id: sql, type: strz}
      - {id: num_parameter_types, type: u2}
      - {id: parameter_types, type: u4, repeat: expr, repeat-expr: num_parameter_types}
  authentication:
    seq:
      - {id: step, type: u4, doc: 0 once the client is accepted.}
      - {id: credentials, size-eos: true}
  backend_key:
    seq:
      - {id: process, type: u4}
      - {id: cancel_key, size-eos: true}
  parameter_status:
    seq:
      - {id: name, type: strz}
      - {id: text, type: strz}
    instances:
      setting:
        value: name + "=" + text
  data_row:
    seq:
      - {id: num_columns, type: u2}
      - {id: columns, type: column, repeat: expr, repeat-expr: num_columns}
    instances:
      first_column:
        value: columns[0].data
        if: num_columns > 0
  column:
    seq:
      - {id: len_data, type: s4, doc: -1 for NULL.}
      - {id: data, size: len_data, if: len_data >= 0}
  command_complete:
    seq:
      - {id: tag, type: strz}
  notification:
    seq:
      - {id: process, type: u4}
      - {id: channel, type: strz}
      - {id: payload, type: strz}
  report:
    doc: Servers since 9.6 begin with the severity, the same in English, the SQLSTATE and the message.
    seq:
      - {id: items, type: report_item, repeat: until, repeat-until: _.code == 0}
    instances:
      is_fatal:
        value: items.size > 2 and (items[1].text == "FATAL" or items[1].text == "PANIC")
      sqlstate:
        value: items[2].text
      message:
        value: items[3].text
  report_item:
    seq:
      - {id: code, type: u1}
      - {id: text, type: strz, if: code != 0}
enums:
  request:
    0x00: opening
    0x42: bind
    0x43: close
    0x44: describe
    0x45: execute
    0x46: function_call
    0x48: flush
    0x50: parse
    0x51: query
    0x53: sync
    0x58: terminate
    0x63: copy_done
    0x64: copy_data
    0x66: copy_fail
    0x70: password
    196608: startup
    80877102: cancel
    80877103: ssl_request
    80877104: gss_request
  reply:
    0x31: parse_complete
    0x32: bind_complete
    0x33: close_complete
    0x41: notification
    0x43: command_complete
    0x44: data_row
    0x45: error
    0x47: copy_in
    0x48: copy_out
    0x49: empty_query
    0x4b: backend_key
    0x4e: notice
    0x52: authentication
    0x53: parameter_status
    0x54: row_description
    0x56: function_result
    0x57: copy_both
    0x5a: ready
    0x63: copy_done
    0x64: copy_data
    0x6e: no_data
    0x73: portal_suspended
    0x74: parameter_description
    0x76: negotiate_version
    # These two are not on the wire. Each ends a call with no `ready` after it.
    0x100: declined
    0x101: fatal
