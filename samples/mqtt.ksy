meta:
  id: mqtt
  title: MQTT 3.1.1
  license: MIT
  endian: be
  encoding: UTF-8
doc: One packet. An example for `gridtap --spec`, in which the server sends messages unasked.
-gridtap:
  id: body.packet_id
  op: op
  target: body.topic.text
  value: [body.payload, body.client_id.text]
  status: body.return_code
  ok: accepted
  one-way: [publish, puback, pubcomp, disconnect]
  events: [publish, publish_qos1, publish_qos2]
  secrets: body.password
  ports: 1883
seq:
  - {id: type, type: b4, valid: {min: 1, max: 14}}
  - {id: is_duplicate, type: b1}
  - {id: qos, type: b2, valid: {max: 2}}
  - {id: retain, type: b1}
  - id: length
    type: u1
    repeat: until
    repeat-until: _ < 0x80 or _index == 3
    doc: Seven bits in each byte, the lowest first.
  - id: body
    size: len_body
    type:
      switch-on: type
      cases:
        1: connect
        2: connack
        3: publish
        4: acknowledgement
        5: acknowledgement
        6: acknowledgement
        7: acknowledgement
        8: subscribe
        9: suback
        10: unsubscribe
        11: acknowledgement
instances:
  op:
    value: 'type == 3 ? type + 16 * qos : type'
    enum: op
    doc: Whether a publish is answered depends on its QoS, so each level is an operation of its own.
  len_body:
    value: >-
      (length[0] & 0x7f)
      + (length.size > 1 ? (length[1] & 0x7f) << 7 : 0)
      + (length.size > 2 ? (length[2] & 0x7f) << 14 : 0)
      + (length.size > 3 ? (length[3] & 0x7f) << 21 : 0)
types:
  string:
    seq:
      - {id: len_text, type: u2}
      - {id: text, type: str, size: len_text}
  binary:
    seq:
      - {id: len_data, type: u2}
      - {id: data, size: len_data}
  connect:
    seq:
      - {id: signature, contents: [0, 4, MQTT, 4]}
      - {id: has_user, type: b1}
      - {id: has_password, type: b1}
      - {id: will_retain, type: b1}
      - {id: will_qos, type: b2}
      - {id: has_will, type: b1}
      - {id: clean_session, type: b1}
      - {id: reserved, type: b1}
      - {id: keep_alive, type: u2, doc: In seconds.}
      - {id: client_id, type: string}
      - {id: will_topic, type: string, if: has_will}
      - {id: will_message, type: binary, if: has_will}
      - {id: user, type: string, if: has_user}
      - {id: password, type: binary, if: has_password}
  connack:
    seq:
      - {id: session_present, type: u1}
      - {id: return_code, type: u1, enum: return_code}
  publish:
    seq:
      - {id: topic, type: string}
      - {id: packet_id, type: u2, if: _root.qos > 0}
      - {id: payload, size-eos: true}
  acknowledgement:
    seq:
      - {id: packet_id, type: u2}
  subscribe:
    seq:
      - {id: packet_id, type: u2}
      - {id: topic, type: string}
      - {id: qos, type: u1}
      - {id: others, type: subscription, repeat: eos}
  subscription:
    seq:
      - {id: topic, type: string}
      - {id: qos, type: u1}
  suback:
    seq:
      - {id: packet_id, type: u2}
      - {id: granted, type: u1, repeat: eos, doc: 'For each topic its QoS, or 0x80 for a refusal.'}
    instances:
      return_code:
        value: granted.max & 0x80
        enum: return_code
  unsubscribe:
    seq:
      - {id: packet_id, type: u2}
      - {id: topic, type: string}
      - {id: others, type: string, repeat: eos}
enums:
  op:
    1: connect
    2: connack
    3: publish
    4: puback
    5: pubrec
    6: pubrel
    7: pubcomp
    8: subscribe
    9: suback
    10: unsubscribe
    11: unsuback
    12: pingreq
    13: pingresp
    14: disconnect
    19: publish_qos1
    35: publish_qos2
  return_code:
    0: accepted
    1: bad_version
    2: bad_client_id
    3: unavailable
    4: bad_credentials
    5: not_authorized
    0x80: refused
