-- Wireshark dissector for selfslot's wire format, version 1 (docs/wire-format.md).
--
--   wireshark -X lua_script:tools/selfslot.lua capture.pcap
--
-- To load it always, copy it to the folder under Help > About > Folders > Personal Lua Plugins.

local selfslot = Proto("selfslot", "selfslot TDMA")

local VERSION = 0x31
local FIXED_LEN = 10
local NO_OWNER = { [0xffff] = "is jammed", [0xfffe] = "is jammed; pass it on" }
local CONTROL, DATA_WITH_PAYLOAD = 1, 3
local KINDS = { [0] = "Claim", "Control", "Empty data", "Data" }
local PROFILES = { [0] = "field", "paper" }

local f = {
    version = ProtoField.uint8("selfslot.version", "Version", base.HEX, { [VERSION] = "1" }),
    flags = ProtoField.uint8("selfslot.flags", "Flags", base.HEX),
    kind = ProtoField.uint8("selfslot.kind", "Kind", base.DEC, KINDS, 0x03),
    profile = ProtoField.uint8("selfslot.profile", "Profile", base.DEC, PROFILES, 0x04),
    settled = ProtoField.uint8("selfslot.settled", "Settled", base.DEC, { [0] = "no", "yes" }, 0x08),
    verdicts = ProtoField.uint8("selfslot.verdicts", "Verdicts", base.DEC, nil, 0x30),
    reserved = ProtoField.uint8("selfslot.reserved", "Reserved", base.DEC, nil, 0xc0),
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
    payload = ProtoField.bytes("selfslot.payload", "Payload"),
}
selfslot.fields = f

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

function selfslot.dissector(tvb, pinfo, root)
    if tvb:len() < FIXED_LEN or tvb(0, 1):uint() ~= VERSION then return 0 end
    local tree = root:add(selfslot, tvb())
    local take = reader(tvb, tree)
    pinfo.cols.protocol = "selfslot"

    tree:add(f.version, take(1))
    local flag_byte = take(1)
    local flag_tree = tree:add(f.flags, flag_byte)
    for _, field in ipairs({ f.kind, f.profile, f.settled, f.verdicts, f.reserved }) do
        flag_tree:add(field, flag_byte)
    end
    local flags = flag_byte:uint()
    if bits(flags, 7, 1) == 1 then
        flag_tree:add_proto_expert_info(unknown)
        return tvb:len()
    end

    local slots, slot_length, slot, frame = take(1), take(2), take(1), take(4)
    tree:add(f.slots, slots)
    tree:add_le(f.slot_length, slot_length)
    tree:add(f.clock_slot, slot)
    tree:add_le(f.clock_frame, frame)
    local kind = bits(flags, 0, 2)
    pinfo.cols.info = string.format("%s in slot %d of frame %.0f", KINDS[kind], slot:uint(), frame:le_uint())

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
    local payload = kind == DATA_WITH_PAYLOAD and take()
    if payload then tree:add(f.payload, payload) end
    return tvb:len()
end

selfslot:register_heuristic("wpan", function(tvb, pinfo, root)
    return selfslot.dissector:call(tvb, pinfo, root) > 0
end)
DissectorTable.get("wpan.panid"):add_for_decode_as(selfslot)
