# Holds tshark's reading of a 3x3 grid's capture against what is known without the dissector: the
# simulator's flags, its final schedule, the grid's shape and the capture's own timestamps.

def hex: ltrimstr("0x") | explode | reduce .[] as $c (0; 16 * . + ($c - if $c > 57 then 87 else 48 end));
def numbers($field): [.[$field][]? | if startswith("0x") then hex else tonumber end];
def number($field): numbers($field)[0];

def every($claim; condition):
  if length == 0 then error("no packet to show that \($claim)") else . end
  | (map(select(condition | not))[0] // empty | error("not so: \($claim)\n\(tojson)")) // .;

def sender: number("wpan.src16");
def slot_of: $run[0].slots[tostring];
def neighbours: (. - 1) as $a
  | [range(9) | select((. % 3 - $a % 3 | fabs) + ((. / 3 | floor) - ($a / 3 | floor) | fabs) == 1) + 1];
def micros: number("frame.time_epoch") * 1e6 | round;
def clock_offset: (number("selfslot.clock.frame") * $slots + number("selfslot.clock.slot")) * $slot_us - micros;
def is_data: number("selfslot.kind") == 3;

map(._source.layers)
| if 24 + (map(16 + number("frame.cap_len")) | add) != $file_size then error("tshark skipped packets") else . end
| every("the FCS is present and good"; .["wpan.fcs"] and (.["wpan.fcs_ok"][0] | . == "1" or . == "True"))
| every("it is an IEEE 802.15.4-2006 broadcast data frame";
    [number("wpan.frame_type", "wpan.version", "wpan.dst_pan", "wpan.dst16")] == [1, 1, ("5e1f" | hex), 65535])
| every("the dissector takes it without complaint";
    (.["frame.protocols"][0] | startswith("wpan")) and .["_ws.expert.message"] == null)
| every("version, profile, slot count and slot length are the simulator's";
    [number("selfslot.version", "selfslot.profile", "selfslot.slots", "selfslot.slot_length")]
    == [("31" | hex), $flag, $slots, $slot_us % 65521])
| if (map(number("selfslot.kind")) | unique) != [0, 1, 3] then error("a kind of packet is missing") else . end
| length as $all

# The last 50 frames, long after convergence.
| map(select(micros >= 250 * $slots * $slot_us))
| (.[0] | clock_offset) as $offset
| every("its clock keeps step with the capture's"; clock_offset == $offset)
| every("it states its sender's final slot"; number("selfslot.slot") == (sender | slot_of))
| if $profile == "field" then
    (every("its sender is settled"; number("selfslot.settled") == 1)
    | every("both slot sets are the neighbours' slots";
        (sender | neighbours | map(slot_of) | sort) as $expected
        | numbers("selfslot.claimed") == $expected and numbers("selfslot.heard") == $expected))
  else . end
| map(select(is_data))
| if length != 9 * 50 then error("\(length) data packets in 50 frames of 9 nodes") else . end
| every("data is sent in its sender's slot"; number("selfslot.clock.slot") == (sender | slot_of))
| every("the payload is the sender's address and a number, repeated";
    (.["selfslot.payload"][0] | gsub(":"; "")) as $bytes
    | ($bytes[2:4] + $bytes[0:2] | hex) == sender and ($bytes | length > 16 and startswith($bytes[8:])))
| if $profile == "paper" then
    every("the entries are the neighbours";
      (numbers("selfslot.entry.address") | sort) == (sender | neighbours)
      and number("selfslot.entries") == (sender | neighbours | length)
      and (numbers("selfslot.entry.phase") | all(. == 0)))
    | every("an entry has its node's slot";
        numbers("selfslot.entry.slot") == (numbers("selfslot.entry.address") | map(slot_of)))
  else . end
| "\($profile) profile: \($all) packets valid, and their fields as expected"
