-- Wireshark dissector for selfslot's wire format, version 1 (docs/wire-format.md).
--
--   wireshark -X lua_script:tools/selfslot.lua capture.pcap
--
-- Wireshark itself decrypts secured frames, once it has the key (docs/security.md).
--
-- To load it always, copy it to the folder under Help > About > Folders > Personal Lua Plugins.

local selfslot = Proto("selfslot", "selfslot TDMA")

local VERSIONS = {
    [0x31] = "1",
    [0x33] = "1, with acknowledgements",
    [0x35] = "1, with sleep",
    [0x37] = "1, with acknowledgements and sleep",
}
local FIXED_LEN, TRAILER_LEN, ECHO_LEN = 10, 5, 14
local BROADCAST = 0xffff
local NO_YES = { [0] = "no", "yes" }
local NO_OWNER = { [0xffff] = "is jammed", [0xfffe] = "is jammed; pass it on" }
local CONTROL, DATA_WITH_PAYLOAD = 1, 3
local KINDS = { [0] = "Claim", "Control", "Empty data", "Data" }
local PROFILES = { [0] = "field", "paper" }

local f = {
    version = ProtoField.uint8("selfslot.version", "Version", base.HEX, VERSIONS),
    flags = ProtoField.uint8("selfslot.flags", "Flags", base.HEX),
    kind = ProtoField.uint8("selfslot.kind", "Kind", base.DEC, KINDS, 0x03),
    profile = ProtoField.uint8("selfslot.profile", "Profile", base.DEC, PROFILES, 0x04),
    settled = ProtoField.uint8("selfslot.settled", "Settled", base.DEC, NO_YES, 0x08),
    verdicts = ProtoField.uint8("selfslot.verdicts", "Verdicts", base.DEC, nil, 0x30),
    reserved = ProtoField.uint8("selfslot.reserved", "Reserved", base.DEC, nil, 0xc0),
    dozing = ProtoField.uint8("selfslot.dozing", "Dozing", base.DEC, NO_YES, 0x40),
    call = ProtoField.uint8("selfslot.call", "Call", base.DEC, NO_YES, 0x80),
    slots = ProtoField.uint8("selfslot.slots", "Slots in a frame"),
    slot_length = ProtoField.uint16("selfslot.slot_length", "Slot length (µs, modulo 65521)"),
    clock_slot = ProtoField.uint8("selfslot.clock.slot", "Clock: slot"),
    clock_frame = ProtoField.uint32("selfslot.clock.frame", "Clock: frame"),
    slot = ProtoField.uint8("selfslot.slot", "Sender's slot"),
    claimed = ProtoField.uint8("selfslot.claimed", "Slot"),
    heard = ProtoField.uint8("selfslot.heard", "Slot"),
    verdict_slot = ProtoField.uint8("selfslot.verdict.slot", "Slot"),
    verdict_owner = ProtoField.uint16("selfslot.verdict.owner", "Owner", base.HEX),
    entries = ProtoField.uint8("selfslot.entries", "Entries"),
    entry_address = ProtoField.uint16("selfslot.entry.address", "Address", base.HEX),
    entry_slot = ProtoField.uint8("selfslot.entry.slot", "Slot"),
    entry_phase = ProtoField.uint8("selfslot.entry.phase", "Eighths of a slot late", base.DEC, nil, 0xe0),
    entry_age = ProtoField.uint8("selfslot.entry.age", "Age in frames", base.DEC, nil, 0x1f),
    answer_to = ProtoField.uint16("selfslot.answer.to", "Sender", base.HEX),
    answer_number = ProtoField.uint8("selfslot.answer.number", "Number", base.DEC, nil, 0x7f),
    answer_busy = ProtoField.uint8("selfslot.answer.busy", "Busy", base.DEC, NO_YES, 0x80),
    number = ProtoField.uint8("selfslot.number", "Payload's number", base.DEC, nil, 0x7f),
    age = ProtoField.uint8("selfslot.age", "Frames since its first try"),
    payload = ProtoField.bytes("selfslot.payload", "Payload"),
    echo_boot = ProtoField.bytes("selfslot.echo.boot", "Boot id"),
    echo_counter = ProtoField.uint32("selfslot.echo.counter", "Frame counter"),
    echo_held = ProtoField.uint32("selfslot.echo.held", "Held for (µs)"),
    epoch = ProtoField.uint32("selfslot.clock.epoch", "Clock: epoch"),
    wants_proof = ProtoField.uint8("selfslot.wants_proof", "Wants an echo", base.DEC, NO_YES, 0x80),
}
selfslot.fields = f
-- A preference and not a heuristic, since lower-case text looks like 6LoWPAN.
selfslot.prefs.ipv6 = Pref.bool("Payloads are IPv6", false, "Decode payloads as 6LoWPAN")

local frame_counter = Field.new("wpan.aux_sec.frame_counter")
local destination = Field.new("wpan.dst16")

local truncated = ProtoExpert.new("selfslot.truncated", "The packet ends inside the header",
    expert.group.MALFORMED, expert.severity.ERROR)
local unknown = ProtoExpert.new("selfslot.unknown", "Flag bit 7 is set: receivers drop this packet",
    expert.group.UNDECODED, expert.severity.WARN)
selfslot.experts = { truncated, unknown }

-- Lua's bit operators differ between the versions that Wireshark ships with.
local function bits(byte, lowest, count)
    return math.floor(byte / 2 ^ lowest) % math.floor(2 ^ count)
end

-- Returns a function that takes the next bytes, or gives nil once the packet has run out.
local function reader(tvb, tree)
    local offset, failed = 0, false
    return function(len)
        len = len or tvb:len() - offset
        if failed or len == 0 then return nil end
        if offset + len > tvb:len() then
            failed = true
            tree:add_proto_expert_info(truncated)
            return nil
        end
        offset = offset + len
        return tvb(offset - len, len)
    end
end

local function add_slot_set(tree, field, label, range)
    if not range then return end
    local subtree, slots = tree:add(range, label), {}
    for slot = 0, 8 * range:len() - 1 do
        local byte = range(math.floor(slot / 8), 1)
        if bits(byte:uint(), slot % 8, 1) == 1 then
            subtree:add(field, byte, slot)
            slots[#slots + 1] = slot
        end
    end
    subtree:append_text(": " .. (#slots > 0 and table.concat(slots, ", ") or "none"))
end

local function add_field_report(tree, take, slots, verdicts)
    add_slot_set(tree, f.claimed, "Claimed by neighbours", take(math.ceil(slots / 8)))
    add_slot_set(tree, f.heard, "Data heard in", take(math.ceil(slots / 8)))
    for _ = 1, verdicts do
        local verdict = take(3)
        if not verdict then return end
        local slot, owner = verdict(0, 1), verdict(1, 2)
        local ruling = NO_OWNER[owner:le_uint()]
            or string.format("belongs to 0x%04x", owner:le_uint())
        local subtree = tree:add(verdict, string.format("Verdict: slot %d %s", slot:uint(), ruling))
        subtree:add(f.verdict_slot, slot)
        subtree:add_le(f.verdict_owner, owner)
    end
end

local function add_paper_report(tree, take)
    local count = take(1)
    if not count then return end
    tree:add(f.entries, count)
    for _ = 1, count:uint() do
        local entry = take(4)
        if not entry then return end
        local address, slot = entry(0, 2), entry(2, 1)
        local subtree = tree:add(entry,
            string.format("Entry: 0x%04x in slot %d", address:le_uint(), slot:uint()))
        subtree:add_le(f.entry_address, address)
        subtree:add(f.entry_slot, slot)
        subtree:add(f.entry_phase, entry(3, 1))
        subtree:add(f.entry_age, entry(3, 1))
    end
end

-- Returns whether a payload follows.
local function add_acknowledgements(tree, take)
    local first = take(1)
    if not first then return false end
    for _ = 1, bits(first:uint(), 0, 7) do
        local answer = take(3)
        if not answer then return false end
        local subtree = tree:add(answer, string.format("Answer to 0x%04x", answer(0, 2):le_uint()))
        subtree:add_le(f.answer_to, answer(0, 2))
        subtree:add(f.answer_number, answer(2, 1))
        subtree:add(f.answer_busy, answer(2, 1))
    end
    if bits(first:uint(), 7, 1) == 0 then return false end
    local attempt = destination() and destination().value ~= BROADCAST and take(2)
    if attempt then
        tree:add(f.number, attempt(0, 1))
        tree:add(f.age, attempt(1, 1))
    end
    return true
end

-- How much of a decrypted frame comes before its echoes.
local function len_before_echoes(tvb)
    local count = bits(tvb(tvb:len() - 1, 1):uint(), 0, 7)
    return tvb:len() - TRAILER_LEN - count * ECHO_LEN
end

local function add_trailer(tree, trailer)
    local echoes_len = trailer:len() - TRAILER_LEN
    for offset = 0, echoes_len - 1, ECHO_LEN do
        local subtree = tree:add(trailer(offset, ECHO_LEN), "Echo")
        subtree:add(f.echo_boot, trailer(offset, 6))
        subtree:add_le(f.echo_counter, trailer(offset + 6, 4))
        subtree:add_le(f.echo_held, trailer(offset + 10, 4))
    end
    tree:add_le(f.epoch, trailer(echoes_len, 4))
    tree:add(f.wants_proof, trailer(echoes_len + 4, 1))
end

function selfslot.dissector(tvb, pinfo, root)
    if tvb:len() < FIXED_LEN or not VERSIONS[tvb(0, 1):uint()] then return 0 end
    local is_secured = frame_counter() ~= nil
    local len = is_secured and len_before_echoes(tvb) or tvb:len()
    if len < FIXED_LEN then return 0 end
    local tree = root:add(selfslot, tvb())
    local take = reader(tvb(0, len), tree)
    pinfo.cols.protocol = "selfslot"

    local version, flag_byte = take(1), take(1)
    tree:add(f.version, version)
    local has_acks, sleeps = bits(version:uint(), 1, 1) == 1, bits(version:uint(), 2, 1) == 1
    local flag_tree = tree:add(f.flags, flag_byte)
    local has_calls = is_secured or sleeps
    for _, field in ipairs({ f.kind, f.profile, f.settled, f.verdicts }) do
        flag_tree:add(field, flag_byte)
    end
    for _, field in ipairs(has_calls and { f.dozing, f.call } or { f.reserved }) do
        flag_tree:add(field, flag_byte)
    end
    local flags = flag_byte:uint()
    local is_call = bits(flags, 7, 1) == 1
    if is_call and not has_calls then
        flag_tree:add_proto_expert_info(unknown)
        return tvb:len()
    end

    local slots, slot_length, slot, frame = take(1), take(2), take(1), take(4)
    tree:add(f.slots, slots)
    tree:add_le(f.slot_length, slot_length)
    tree:add(f.clock_slot, slot)
    tree:add_le(f.clock_frame, frame)
    if is_secured then add_trailer(tree, tvb(len)) end
    local kind = bits(flags, 0, 2)
    local name = is_call and "Call" or KINDS[kind]
    pinfo.cols.info = string.format("%s in slot %d of frame %.0f", name, slot:uint(), frame:le_uint())
    if is_call then return tvb:len() end

    if kind ~= CONTROL then
        tree:add(f.slot, slot):set_generated()
    else
        local own = take(1)
        if own then tree:add(f.slot, own) end
    end
    if bits(flags, 2, 1) == 1 then
        add_paper_report(tree, take)
    else
        add_field_report(tree, take, slots:uint(), bits(flags, 4, 2))
    end
    local payload = kind == DATA_WITH_PAYLOAD and (not has_acks or add_acknowledgements(tree, take)) and take()
    if payload then
        tree:add(f.payload, payload)
        if selfslot.prefs.ipv6 then Dissector.get("6lowpan"):call(payload:tvb(), pinfo, root) end
    end
    return tvb:len()
end

selfslot:register_heuristic("wpan", function(tvb, pinfo, root)
    return selfslot.dissector:call(tvb, pinfo, root) > 0
end)
DissectorTable.get("wpan.panid"):add_for_decode_as(selfslot)
