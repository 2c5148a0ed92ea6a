-- gridtap's plugin for Wireshark 4.0 and later, on Lua 5.2 to 5.4. MIT licence.
-- It decodes nothing: it draws the trees that `gridtap decode FILE -w OUT --trees` puts into packet comments.
-- A comment is untrusted data. gridtap's output/wireshark/form.ts describes its form.

local MOST_DEPTH, MOST_ITEMS, MOST_BYTES, MOST_INFOS = 64, 800000, 8 * 1024 * 1024, 8
local SHORTEST_SHARED_TEXT = 5

local gridtap = Proto("gridtap", "gridtap")
local comment_field = Field.new("frame.comment")

---------------------------------------------------------------------------------------------------- Fields

local TYPES = {
  integer = ftypes.INT64, unsigned = ftypes.UINT64, real = ftypes.DOUBLE, boolean = ftypes.BOOLEAN, text = ftypes.STRING,
}
local SEVERITIES = { info = expert.severity.NOTE, warning = expert.severity.WARN, error = expert.severity.ERROR }
local GROUPS = {
  ["not-captured"] = expert.group.SEQUENCE, ["not-understood"] = expert.group.UNDECODED,
  malformed = expert.group.MALFORMED, behaviour = expert.group.PROTOCOL,
}
local fields, problems, registered, experts = {}, {}, {}, {}

local function last_part(name) return name:sub(-200):match("[^.]*$") end

local function register(proto_field)
  registered[#registered + 1] = proto_field
  return proto_field
end

local function new_field(name, type, description)
  return register(ProtoField.new(last_part(name), "gridtap." .. name, TYPES[type], nil, nil, nil, description))
end

local function field(name, type, description)
  fields[name] = { type = type, own = new_field(name, type, description), flags = {} }
end

local function hex_field(name, type, description)
  field(name, type, description)
  fields[name].is_hex = true
end

local function flag(name, mask)
  field(name, "boolean", "A flag")
  table.insert(fields[name:match("^(.*)%.")].flags, { name = name, mask = tonumber(mask) })
end

local function problem(code, severity, category, description)
  problems[code] = ProtoExpert.new("gridtap." .. code, description, GROUPS[category], SEVERITIES[severity])
  experts[#experts + 1] = problems[code]
end

-- CATALOGUE

-- A name has one type. What does not fit it, and a number's meaning, go into NAME.text or NAME.number.
do
  local names = {}
  for name in pairs(fields) do names[#names + 1] = name end
  table.sort(names)
  for _, name in ipairs(names) do
    local is_text = fields[name].type == "text"
    local other = name .. (is_text and ".number" or ".text")
    if not fields[other] and not problems[other] then
      fields[name].other = new_field(other, is_text and "real" or "text", name .. (is_text and " as a number" or " in words"))
    end
  end
end

local function link_field(name, title, frame_type)
  return register(ProtoField.framenum("gridtap." .. name, title, base.NONE, frame_type))
end
local LINKS = {
  requestIn = link_field("requestIn", "Request in frame", frametype.REQUEST),
  responseIn = link_field("responseIn", "Response in frame", frametype.RESPONSE),
  messageIn = link_field("messageIn", "Whole message in frame", frametype.NONE),
  partIn = link_field("partIn", "Part in frame", frametype.NONE),
}
local unlisted = new_field("unlisted", "text", "NAME=VALUE of a field that this plugin does not know")
local plain_row = new_field("row", "text", "A row that is only shown")
for severity in pairs(SEVERITIES) do
  problem("unlisted-" .. severity, severity, "behaviour", "A diagnostic that this plugin does not know")
end
problem("tree.damaged", "error", "malformed", "The tree in the packet's comments is damaged")
problem("tree.too-new", "warning", "not-understood", "The tree is too new for this plugin")
problem("tree.cut", "warning", "not-understood", "The tree is cut short")
problem("tree.moved", "info", "not-captured", "The file was edited after gridtap wrote it")
gridtap.fields = registered
gridtap.experts = experts

---------------------------------------------------------------------------------------------------- Reading

local function refuse(code, text) error({ code = code, text = text }) end
local function damaged(why) refuse("tree.damaged", "gridtap's tree is damaged: " .. why) end

local function unescaped(text)
  return (text:gsub("\\([01257]%x)", function(hex) return hex ~= "00" and string.char(tonumber(hex, 16)) or nil end))
end

-- Joins the rows of a packet's comments. Also gives the frame number and size that the packet had.
local function join(comments)
  local bodies, total, frame, size = {}, 0, nil, nil
  for index, comment in ipairs(comments) do
    local version = tonumber(comment:match("^gridtap%-tree (%d+)") or "")
    if version and version > VERSION then
      refuse("tree.too-new", "gridtap's tree is too new for this plugin; run gridtap wireshark-plugin --install")
    end
    local own_frame, own_size, part, parts, bytes, from =
      comment:match("^gridtap%-tree %d+ (%d+) (%d+) (%d+)/(%d+) (%d+)\n()")
    if version ~= VERSION or not from then damaged("its first line cannot be read") end
    if tonumber(part) ~= index or tonumber(parts) ~= #comments then damaged("a comment is missing or out of turn") end
    local body = comment:sub(from)
    total = total + #body
    if tonumber(bytes) ~= #body or body:sub(-1) ~= "\n" or total > MOST_BYTES then damaged("its length is wrong") end
    bodies[index], frame, size = body, tonumber(own_frame), tonumber(own_size)
  end
  return table.concat(bodies), frame, size
end

-- Iterates over the rows, each of which is written in terms of those before it.
local function rows_of(body, packet_size)
  local lines, parts, texts, start, finish = body:gmatch("([^\n]*)\n"), {}, {}, 0, 0

  local function read_name(cell)
    local shared, rest = tonumber(cell:sub(1, 1)), cell:sub(2)
    if cell:match("^[A-J].$") then shared, rest = cell:byte(1) - 65, WORDS[cell:byte(2) - 32] end
    if not shared or not rest or shared > #parts or #cell > 2100 then damaged("a name cannot be read") end
    for index = #parts, shared + 1, -1 do parts[index] = nil end
    for part in unescaped(rest):gmatch("[^.]+") do parts[#parts + 1] = part end
    return table.concat(parts, ".")
  end

  local function read_range(cell)
    local offset, size = cell:match("^(%d+)%+(%d+)$")
    if not offset then offset, size = cell:sub(1, 1) == "^" and start or finish, cell:match("^%^?(%d+)$") end
    if not size or #cell > 20 then damaged("a range cannot be read") end
    start, finish = tonumber(offset), tonumber(offset) + tonumber(size)
    if finish > packet_size then damaged("a range lies outside the packet") end
    return start, finish - start
  end

  local function read_value(cell)
    local type, text = cell:sub(1, 1), cell:sub(2)
    if #text > 8100 then damaged("a value is too long") end
    if type == "s" then
      if #text >= SHORTEST_SHARED_TEXT then texts[#texts + 1] = text end
      return "s", unescaped(text)
    elseif type == "=" and texts[tonumber(text) or 0] then return "s", unescaped(texts[tonumber(text)])
    elseif type == "n" and text:match("^%-?%d[%d.e+-]*$") and tonumber(text) then return "n", text
    elseif type == "b" then return "b", text == "1" and "true" or "false"
    elseif type == "z" then return "z", "null" end
    damaged("a value cannot be read")
  end

  return function()
    local line = lines()
    if not line then return nil end
    local head, name, range, value, note, label =
      (line .. "\t\t\t\t\t"):match("^([^\t]*)\t([^\t]*)\t([^\t]*)\t([^\t]*)\t([^\t]*)\t([^\t]*)")
    local kind, depth = head:match("^([mprftdlc])(%d%d?)$")
    if not kind then damaged("a row cannot be read") end
    local row = { kind = kind, depth = tonumber(depth), name = name ~= "" and read_name(name) or "" }
    if range ~= "" then row.offset, row.size = read_range(range) end
    if value ~= "" then row.type, row.text = read_value(value) end
    if note ~= "" then row.note = unescaped(note) end
    if label ~= "" then row.label = unescaped(label) end
    return row
  end
end

---------------------------------------------------------------------------------------------------- Drawing

local function at_most(digits, most) return #digits < #most or (#digits == #most and digits <= most) end

-- The row's value as a field of this type takes it, or nil. Lua's own numbers would round 64 bits.
local function value_as(type, row)
  if type == "text" then return row.text or "" end
  if type == "boolean" and row.type == "b" then return row.text == "true" end
  if row.type ~= "n" then return nil end
  if type == "real" then return tonumber(row.text) end
  local sign, digits = row.text:match("^(%-?)(%d+)$")
  if not digits then return nil end
  if type == "integer" and at_most(digits, sign == "" and "9223372036854775807" or "9223372036854775808") then
    return Int64.new(row.text)
  elseif type == "unsigned" and sign == "" and at_most(digits, "18446744073709551615") then
    return UInt64.new(digits)
  end
end

local function has_any(number, mask)
  number = number % 4294967296
  while mask >= 1 do
    if number % 2 >= 1 and mask % 2 >= 1 then return true end
    number, mask = math.floor(number / 2), math.floor(mask / 2)
  end
  return false
end

local function one_line(text) return (text:gsub("[\1-\31]", " ")) end

local function caption(row, known)
  local text = row.text
  local number = row.type == "n" and tonumber(text)
  if known and known.is_hex and number and number % 1 == 0 and math.abs(number) < 4294967296 then
    text = string.format("0x%02x", number % 4294967296)
  end
  return one_line((row.label or last_part(row.name)) .. (text and ": " .. text or "") .. (row.note and " (" .. row.note .. ")" or ""))
end

local function draw(comments, tvb, pinfo, root)
  local body, frame, packet_size = join(comments)
  local is_same_frame, is_same_packet = frame == pinfo.number, packet_size == tvb:len()
  if not (is_same_frame and is_same_packet) then
    root:add_proto_expert_info(problems["tree.moved"],
      "The file was edited after gridtap wrote it, so " .. (is_same_packet and "links" or "links and highlights") .. " are left out")
  end
  local parents, deepest, items, messages = { [0] = root }, 0, 0, 0
  local is_part, members

  local function add(parent, proto_field, row, value)
    items = items + 1
    if items > MOST_ITEMS then refuse("tree.cut", "gridtap's tree has more rows than Wireshark can show") end
    return parent:add(proto_field, row.offset and is_same_packet and tvb(row.offset, row.size) or tvb(0, 0), value)
  end

  local function add_field(parent, row)
    local known = fields[row.name]
    if is_part or row.kind == "t" then return add(parent, plain_row, row, ""):set_text(caption(row, known)) end
    if not known then return add(parent, unlisted, row, row.name .. "=" .. (row.text or "")):set_text(caption(row)) end
    local value, item = value_as(known.type, row), nil
    if value == nil then item = add(parent, known.other or plain_row, row, row.text or "")
    else item = add(parent, known.own, row, value) end
    if known.other and known.type == "text" and row.type == "n" then
      add(parent, known.other, row, tonumber(row.text)):set_hidden()
    elseif known.other and known.type ~= "text" and row.note then
      add(parent, known.other, row, row.note):set_hidden()
    end
    for _, bit in ipairs(row.type == "n" and known.flags or {}) do
      add(item, fields[bit.name].own, row, has_any(tonumber(row.text), bit.mask))
    end
    return item:set_text(caption(row, known))
  end

  local function add_heading(parent, row)
    is_part, members, messages = row.kind == "p", nil, messages + 1
    local info, known = one_line(row.text or ""), not is_part and fields[row.name]
    if messages == 1 then
      pinfo.cols.protocol:set(one_line(row.name))
      pinfo.cols.info:set(info)
    elseif messages <= MOST_INFOS + 1 then
      pinfo.cols.info:append(messages <= MOST_INFOS and " | " .. info or " | …")
    end
    local item = add(parent, known and known.type == "text" and known.own or plain_row, row, row.name)
    return item:set_text(one_line(row.name .. " " .. info .. (row.note and " [" .. row.note .. "]" or "")))
  end

  local function add_diagnostic(parent, row)
    local text, severity = one_line(row.text or ""), SEVERITIES[row.note or ""] and row.note or "warning"
    local item = add(parent, fields["diagnostics.text"].own, row, row.text or ""):set_text(severity .. ": " .. text)
    for name, value in pairs({ code = row.name, severity = severity, category = row.label }) do
      add(item, fields["diagnostics." .. name].own, row, value):set_hidden()
    end
    item:add_proto_expert_info(problems[row.name] or problems["unlisted-" .. severity], text)
  end

  for row in rows_of(body, packet_size) do
    if row.depth > deepest or row.depth > MOST_DEPTH then damaged("a row lies too deep") end
    local parent, item = parents[row.depth], nil
    if row.kind == "m" or row.kind == "p" then item = add_heading(parent, row)
    elseif row.kind == "f" or row.kind == "t" then item = add_field(parent, row)
    elseif row.kind == "d" then add_diagnostic(parent, row)
    elseif row.kind == "r" then
      members = members or add(parent, plain_row, {}, ""):set_text("Record"):set_generated()
      add_field(members, row)
    elseif row.kind == "c" then
      add(parent, plain_row, {}, ""):set_text("Cut short"):add_proto_expert_info(problems["tree.cut"], one_line(row.text or ""))
    elseif LINKS[row.name] and is_same_frame and is_same_packet then
      local target = row.type == "n" and row.text:match("^%d+$") and tonumber(row.text)
      if not target or target < 1 or target > 4294967295 then damaged("a link cannot be read") end
      add(parent, LINKS[row.name], {}, target):set_generated()
    end
    parents[row.depth + 1], deepest = item, row.depth + (item and 1 or 0)
  end
end

function gridtap.dissector(tvb, pinfo, tree)
  local comments = {}
  for _, found in ipairs({ comment_field() }) do
    local comment = tostring(found.value)
    if comment:sub(1, 13) == "gridtap-tree " then comments[#comments + 1] = comment end
  end
  if #comments == 0 then return end
  local root = tree:add(gridtap, tvb(0, 0))
  local is_drawn, fault = pcall(draw, comments, tvb, pinfo, root)
  if is_drawn then return end
  if type(fault) ~= "table" then fault = { code = "tree.damaged", text = "gridtap's tree cannot be drawn: " .. tostring(fault) } end
  root:add_proto_expert_info(problems[fault.code], fault.text)
  pinfo.cols.info:append(" [" .. fault.text .. "]")
end

register_postdissector(gridtap)
