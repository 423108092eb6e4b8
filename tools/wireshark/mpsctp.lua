-- A Wireshark dissector for the extension in docs/protocol.md.
--
--   tshark -X lua_script:mpsctp.lua -r capture.pcap
--
-- It takes UDP port 9899; for another, add -d udp.port==PORT,mpsctp. Wireshark's
-- SCTP dissector reads each packet first, and this one adds what that cannot.

local mpsctp = Proto("mpsctp", "Multipath SCTP")
local sctp = Dissector.get("sctp")

local COMMON_HEADER, ITEM_HEADER, INIT_FIXED = 12, 4, 20
local OFFER_TYPE, OFFER_MAGIC = 0xB04D, 0x4D505343
local EARLY_HELLO_TYPE, TOKEN_TYPE = 0xB050, 0xB051

local chunk_names = {
  [0x30] = "PATH_DATA", [0x31] = "PATH_DATA_PART", [0x32] = "PATH_SACK", [0x33] = "JOIN",
  [0x34] = "CHALLENGE", [0x35] = "HANDSHAKE", [0x36] = "SEALED", [0x37] = "ECN_COUNTS",
  [0xB0] = "FEEDBACK", [0xB1] = "ECHO",
}

local fields = {}

local function declare(kind, name, label, ...)
  fields[name] = ProtoField[kind]("mpsctp." .. name, label, ...)
end

local function declare_flag(name, label, mask)
  declare("bool", name, label, 8, nil, mask)
end

declare("uint8", "chunk", "Chunk type", base.HEX, chunk_names)
declare("uint8", "path", "Path")

declare("uint8", "offer.version", "Version")
declare_flag("offer.protected", "Protected", 0x01)
declare_flag("offer.dialing", "Dialing", 0x02)
declare_flag("offer.backup", "Backup path", 0x04)
declare_flag("offer.echoes", "Echoes", 0x08)
declare_flag("offer.takes_resets", "Takes resets", 0x10)
declare_flag("offer.sends_resets", "Sends resets", 0x20)
declare_flag("offer.signals", "Signals", 0x40)
declare_flag("offer.counts_ecn", "Counts ECN", 0x80)
declare("uint8", "offer.max_paths", "Max paths")
declare("uint32", "offer.max_message", "Max message size")
declare("uint32", "offer.stream_window", "Stream window")
declare("bytes", "offer.key", "Key share")
declare("ipv6", "offer.address", "Address")
declare("uint16", "offer.port", "UDP port")

declare_flag("data.end", "End", 0x01)
declare_flag("data.begin", "Begin", 0x02)
declare_flag("data.unordered", "Unordered", 0x04)
declare_flag("data.immediate", "Immediate SACK", 0x08)
declare_flag("data.detour", "Detour", 0x10)
declare_flag("data.signal", "Signal", 0x20)
declare_flag("data.small_parts", "Small parts", 0x40)
declare("uint8", "data.marks", "Marks")
declare("uint32", "data.tsn", "TSN")
declare("uint16", "data.stream", "Stream")
declare("uint32", "data.message", "Message")
declare("uint32", "data.ppid", "Payload protocol")
declare("uint32", "data.fsn", "Fragment")
declare("uint32", "data.psn", "PSN")
declare("uint16", "data.part", "Part")
declare("uint16", "data.whole_size", "Whole size")
declare("bytes", "data.payload", "Payload")

declare("uint32", "sack.cumulative", "Cumulative TSN")
declare("uint32", "sack.window", "Receive window")
declare("uint32", "sack.first", "First PSN received")
declare("uint32", "sack.last", "Last PSN received")
declare("uint32", "sack.duplicate", "Duplicate TSN")
declare("uint32", "sack.serial", "Serial")
declare("uint32", "sack.highest", "Highest PSN")
declare("uint32", "sack.delay", "Delay in microseconds")
declare("uint32", "sack.stream_window", "Stream window")
declare("uint16", "sack.stream", "Stream")
declare_flag("sack.stopped", "Stopped", 0x01)
declare_flag("sack.cancelled", "Cancelled", 0x02)
declare_flag("sack.granted", "Granted", 0x04)
declare("uint32", "sack.backlog", "Backlog")

declare("uint32", "ecn.ect0", "ECT(0) packets")
declare("uint32", "ecn.ce", "CE packets")

declare_flag("join.ack", "Ack", 0x01)
declare_flag("join.backup", "Backup", 0x02)
declare_flag("join.leave", "Leave", 0x04)
declare_flag("join.overflow", "Overflow", 0x08)
declare("uint8", "join.link", "Link")
declare("uint16", "join.cap", "Cap, encoded")
declare("uint32", "join.epoch", "Epoch")
declare("bytes", "join.mac", "MAC")
declare("bytes", "token", "Token")

declare_flag("heartbeat.twice", "Answer twice", 0x01)
declare_flag("heartbeat.sack", "Answer with a SACK", 0x02)

declare("uint32", "handshake.offset", "Offset")
declare("uint32", "handshake.received", "Received")
declare("bytes", "handshake.data", "TLS bytes")

declare("uint16", "sealed.epoch", "Key epoch")
declare("uint64", "sealed.number", "Packet number")
declare("bytes", "sealed.ciphertext", "Ciphertext and tag")

declare("uint8", "feedback.version", "Version")
declare("uint8", "feedback.scheme", "Scheme", base.DEC, { [0] = "None", "XCP", "WFICC" })
declare_flag("feedback.stamped", "Stamped", 0x01)
declare_flag("feedback.discovery", "Discovery", 0x02)
declare_flag("feedback.shaped", "Shaped", 0x04)
declare("uint16", "feedback.unbroken", "Unbroken")
declare("uint32", "feedback.counter", "Counter")
declare("int32", "feedback.grant", "Grant")
declare("uint32", "feedback.window", "Window")
declare("uint32", "feedback.rtt", "Round trip in microseconds")
declare("int32", "feedback.total", "Total of the grants")

mpsctp.fields = fields

local malformed = ProtoExpert.new("mpsctp.malformed", "Chunk is too short", expert.group.MALFORMED, expert.severity.ERROR)
mpsctp.experts = { malformed }

-- A cursor adds fields to a tree in their order on the wire.
local Cursor = {}
Cursor.__index = Cursor

local function cursor(item, tree)
  return setmetatable({ item = item, tree = tree, at = ITEM_HEADER }, Cursor)
end

function Cursor:left() return self.item:len() - self.at end

function Cursor:take(size)
  self.at = self.at + size
  return self.item:range(self.at - size, size)
end

-- add shows the next bytes as each of the named fields.
function Cursor:add(size, ...)
  local range = self:take(size)
  for _, name in ipairs({ ... }) do self.tree:add(fields[name], range) end
  return range
end

function Cursor:rest(name)
  if self:left() > 0 then self:add(self:left(), name) end
end

-- flags shows the chunk's flags byte as each of the named fields.
function Cursor:flags(...)
  local range = self.item:range(1, 1)
  for _, name in ipairs({ ... }) do self.tree:add(fields[name], range) end
  return range
end

-- items iterates over the chunks or parameters that start at an offset.
local function items(range, at)
  return function()
    if at + ITEM_HEADER > range:len() then return nil end
    local size = range:range(at + 2, 2):uint()
    if size < ITEM_HEADER then return nil end
    local item = range:range(at, math.min(size, range:len() - at))
    at = at + size + (-size) % 4
    return item
  end
end

-- Each reader returns the details for the Info column, if it has any.
local readers = {}

local function read_data(c, is_part)
  local begins = c:flags("data.end", "data.begin", "data.unordered", "data.immediate", "data.detour", "data.signal", "data.small_parts"):bitfield(6) == 1
  local tsn = c:add(4, "data.tsn"):uint()
  c:add(2, "data.stream")
  local path = c:add(1, "path"):uint()
  c:add(1, "data.marks")
  c:add(4, "data.message")
  c:add(4, begins and "data.ppid" or "data.fsn")
  local psn = c:add(4, "data.psn"):uint()
  if is_part then
    c:add(2, "data.part")
    c:add(2, "data.whole_size")
  end
  c:rest("data.payload")
  return string.format("path=%d PSN=%.0f TSN=%.0f", path, psn, tsn)
end

function readers.PATH_DATA(c) return read_data(c, false) end
function readers.PATH_DATA_PART(c) return read_data(c, true) end

function readers.PATH_SACK(c)
  local path = c:flags("path"):uint()
  local cumulative = c:add(4, "sack.cumulative"):uint()
  c:add(4, "sack.window")
  local blocks, duplicates = c:take(2):uint(), c:take(2):uint()
  local highest = c.item:range(c.at + 4 * (blocks + duplicates) + 4, 4):uint()
  for _ = 1, blocks do
    local near, far = c:take(2), c:take(2)
    c.tree:add(fields["sack.first"], far, (highest - far:uint()) % 0x100000000)
    c.tree:add(fields["sack.last"], near, (highest - near:uint()) % 0x100000000)
  end
  for _ = 1, duplicates do c:add(4, "sack.duplicate") end
  for _, name in ipairs({ "serial", "highest", "delay", "stream_window" }) do c:add(4, "sack." .. name) end
  while c:left() > 0 do
    c:add(2, "sack.stream")
    c:take(1)
    c:add(1, "sack.stopped", "sack.cancelled", "sack.granted")
    c:add(4, "sack.backlog")
  end
  return string.format("path=%d PSN=%.0f TSN=%.0f", path, highest, cumulative)
end

function readers.ECN_COUNTS(c)
  local path = c:flags("path"):uint()
  local ect0 = c:add(4, "ecn.ect0"):uint()
  return string.format("path=%d ECT0=%.0f CE=%.0f", path, ect0, c:add(4, "ecn.ce"):uint())
end

function readers.JOIN(c)
  c:flags("join.ack", "join.backup", "join.leave", "join.overflow")
  local path = c:add(1, "path"):uint()
  c:add(1, "join.link")
  c:add(2, "join.cap")
  c:add(4, "join.epoch")
  c:add(24, "token")
  c:add(16, "join.mac")
  return "path=" .. path
end

function readers.CHALLENGE(c) c:add(24, "token") end

function readers.HANDSHAKE(c)
  c:add(4, "handshake.offset")
  c:add(4, "handshake.received")
  c:rest("handshake.data")
end

function readers.SEALED(c)
  local path = c:flags("path"):uint()
  c:add(2, "sealed.epoch")
  c:add(6, "sealed.number")
  c:rest("sealed.ciphertext")
  return "path=" .. path
end

local function read_verdict(c)
  c:add(2, "feedback.unbroken")
  local counter = c:add(4, "feedback.counter"):uint()
  return string.format("counter=%.0f grant=%.0f", counter, c:add(4, "feedback.grant"):int())
end

function readers.FEEDBACK(c)
  if c:flags("feedback.version"):uint() ~= 1 then return end
  c:add(1, "feedback.scheme")
  c:add(1, "feedback.stamped", "feedback.discovery", "feedback.shaped")
  local details = read_verdict(c)
  c:add(4, "feedback.window")
  c:add(4, "feedback.rtt")
  return details
end

function readers.ECHO(c)
  if c:flags("feedback.version"):uint() ~= 1 then return end
  local path = c:add(1, "path"):uint()
  c:take(1)
  local details = read_verdict(c)
  c:add(4, "feedback.total")
  return "path=" .. path .. " " .. details
end

local function read_offer(c)
  c:take(4)
  c:add(1, "offer.version")
  c:add(1, "offer.protected", "offer.dialing", "offer.backup", "offer.echoes", "offer.takes_resets", "offer.sends_resets",
    "offer.signals", "offer.counts_ecn")
  c:add(1, "path")
  c:add(1, "offer.max_paths")
  c:add(4, "offer.max_message")
  c:add(4, "offer.stream_window")
  c:add(16, "offer.key")
  for _ = 1, c:take(1):uint() do
    c:add(16, "offer.address")
    c:add(2, "offer.port")
  end
end

local function read_early_hello(c)
  c:add(4, "handshake.offset")
  c:rest("handshake.data")
end

local function read_heartbeat(c) c:flags("heartbeat.twice", "heartbeat.sack") end

local function is_offer(param)
  return param:len() >= 8 and param:range(0, 2):uint() == OFFER_TYPE and param:range(4, 4):uint() == OFFER_MAGIC
end

function mpsctp.dissector(tvb, pinfo, root)
  sctp:call(tvb, pinfo, root)
  local tree, summaries = nil, {}

  local function show(item, label, reader)
    tree = tree or root:add(mpsctp, tvb())
    local node = chunk_names[item:range(0, 1):uint()] and tree:add(fields.chunk, item:range(0, 1)) or tree:add(item, label)
    node:set_len(item:len())
    local ok, details = pcall(reader, cursor(item, node))
    if not ok then node:add_proto_expert_info(malformed) end
    return ok and details and label .. " (" .. details .. ")" or label
  end

  for chunk in items(tvb(), COMMON_HEADER) do
    local kind = chunk:range(0, 1):uint()
    local name = chunk_names[kind]
    if name then
      table.insert(summaries, show(chunk, name, readers[name]))
    elseif kind == 0x01 or kind == 0x02 then -- INIT, INIT ACK
      for param in items(chunk, INIT_FIXED) do
        if is_offer(param) then show(param, "Multipath offer", read_offer) end
        local param_type = param:range(0, 2):uint()
        if param_type == EARLY_HELLO_TYPE then show(param, "Early hello", read_early_hello) end
        if param_type == TOKEN_TYPE then show(param, "Admission token", readers.CHALLENGE) end
      end
    elseif kind == 0x04 and chunk:range(1, 1):uint() ~= 0 then
      show(chunk, "HEARTBEAT", read_heartbeat)
    end
  end
  if tree then pinfo.cols.protocol = "MPSCTP" end
  if #summaries > 0 then pinfo.cols.info = table.concat(summaries, ", ") end
  return tvb:len()
end

DissectorTable.get("udp.port"):add(9899, mpsctp)
