# Holds tshark's reading of a capture of a secured, acknowledged, sleeping network. tshark has only
# the key, and names it in `wpan.key_number` only if a frame's tag is right.

def demand($claim; condition): if condition then . else error("not so: \($claim)") end;
def one($field): .[$field][0];
def address: one("wpan.src64") | gsub(":"; "");
def sender: "0x" + address[12:];
def boot: address[:12] | [scan("..")] | reverse | join("");

map(._source.layers)
| demand("tshark reads every packet"; 24 + (map(16 + (one("frame.cap_len") | tonumber)) | add) == $file_size)
| demand("every frame verifies at level 6, with no complaint";
    all(one("wpan.key_number") == "0" and (one("wpan.aux_sec.sec_level") | test("^(0x0)?6$"))
      and .["_ws.expert.message"] == null))
| demand("every frame is dissected"; all(one("selfslot.version") == "0x37" and .["selfslot.clock.epoch"]))
| map([boot, one("wpan.aux_sec.frame_counter")]) as $stamps
| demand("no nonce repeats"; ($stamps | unique | length) == length)
| [.[] | [(.["selfslot.echo.boot"] // [] | map(gsub(":"; ""))), .["selfslot.echo.counter"] // []] | transpose[]] as $echoes
| demand("each echo names a frame of the capture"; ($echoes | length > 8) and $echoes - $stamps == [])
| map(select(.["selfslot.number"]) | [sender, one("wpan.dst16"), one("selfslot.number")]) as $tries
| [.[] | sender as $from | [.["selfslot.answer.to"] // [], .["selfslot.answer.number"] // []]
    | transpose[] | [.[0], $from, .[1]]] as $answers
| demand("each answer names a payload of the capture"; ($answers | length > 500) and $answers - $tries == [])
| demand("each unicast payload is as long as the settings allow";
    map(select(.["selfslot.number"]) | one("selfslot.payload") | gsub(":"; "") | length / 2) | unique == [66])
| demand("all end on one epoch"; .[-100:] | map(one("selfslot.clock.epoch")) | unique | length == 1)
| "secured: \(length) frames decrypted and verified, with \($echoes | length) echoes and \($answers | length) answers"
