#!/usr/bin/env bash
# Checks the Wireshark dissector against simulator captures of both profiles and of a secured network,
# and against packets written out by hand. It needs tshark, text2pcap (which comes with it) and jq.
#
#   tools/check-dissector.sh [path of selfslot-sim]
set -euo pipefail

tools=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

fail() {
    echo "check-dissector: $*" >&2
    exit 1
}

for program in tshark text2pcap jq; do
    command -v "$program" >/dev/null || fail "$program is not installed"
done
simulator=("$@")
[ $# -gt 0 ] || simulator=(cargo run --quiet --manifest-path "$tools/../Cargo.toml" -p selfslot-sim --)

options=()

# dissect CAPTURE FORMAT FIELD...: an empty configuration keeps the user's own plugins out.
dissect() {
    local capture=$1 format=$2 fields=()
    shift 2
    for field in "$@"; do fields+=(-e "$field"); done
    HOME=$work XDG_CONFIG_HOME=$work tshark -X "lua_script:$tools/selfslot.lua" -r "$capture" "${options[@]}" \
        -T "$format" "${fields[@]}" 2>"$work/errors" ||
        fail "tshark failed; if it knows no selfslot field, it did not load the Lua script" \
            "(some builds refuse to as root): $(cat "$work/errors")"
}

for case in "field 0 21 20000" "paper 1 16 70000"; do
    read -r profile flag slots slot_us <<<"$case"
    "${simulator[@]}" --topology grid:3x3 --profile "$profile" --slots "$slots" --slot-us "$slot_us" \
        --frames 300 --pcap "$work/air.pcap" --json >"$work/run.json" || fail "$profile: the simulator failed"
    dissect "$work/air.pcap" json frame.time_epoch frame.cap_len frame.protocols _ws.expert.message \
        wpan.{fcs,fcs_ok,frame_type,version,dst_pan,dst16,src16} \
        selfslot.{version,kind,profile,settled,slots,slot_length,clock.slot,clock.frame,slot} \
        selfslot.{claimed,heard,entries,entry.address,entry.slot,entry.phase,payload} >"$work/air.json"
    jq -r --from-file "$tools/check-dissector.jq" --slurpfile run "$work/run.json" \
        --arg profile "$profile" --argjson flag "$flag" --argjson slots "$slots" --argjson slot_us "$slot_us" \
        --argjson file_size "$(wc -c <"$work/air.pcap")" "$work/air.json" || fail "$profile: the capture is wrong"
done

key=000102030405060708090a0b0c0d0e0f
"${simulator[@]}" --topology grid:3x3 --key $key --acks --sleep --traffic unicast --frames 100 \
    --pcap "$work/air.pcap" --json >"$work/run.json" || fail "secured: the simulator failed"
# secured KEY: what tshark makes of that capture, given only KEY.
secured() {
    local options=(-o "uat:ieee802154_keys:\"$1\",\"0\",\"No hash\"")
    dissect "$work/air.pcap" json frame.cap_len _ws.expert.message \
        wpan.{key_number,aux_sec.sec_level,aux_sec.frame_counter,src64,dst16} \
        selfslot.{version,kind,clock.epoch,echo.boot,echo.counter,answer.to,answer.number,number,payload}
}
secured $key | jq -r --from-file "$tools/check-secured.jq" --argjson file_size "$(wc -c <"$work/air.pcap")" ||
    fail "secured: the capture is wrong"
secured ff${key:2} | jq -e 'all(._source.layers | .["wpan.key_number"] == null and .["selfslot.payload"] == null)' \
    >/dev/null || fail "secured: tshark verified a frame with the wrong key"

# expect "BYTES AFTER THE MAC HEADER" "VALUES" FIELD...: for what a settled network does not send.
expect() {
    local bytes=$1 expected=$2 found
    shift 2
    echo "0000 41 98 01 1f 5e ff ff 01 00 $bytes" | text2pcap -q -l 230 - "$work/one.pcap" >"$work/errors" 2>&1 ||
        fail "text2pcap failed: $(cat "$work/errors")"
    found=$(dissect "$work/one.pcap" fields "$@" | tr '\t' '|')
    [ "$found" = "$expected" ] || fail "packet $bytes: expected $expected for $*, found $found"
}

expect "31 29 10 20 4e 03 04 03 02 f1 07 01 80 00 02 04 09 01 0c ff ff" "1|1|3|4043440900|7|0,15|9|4,12|0x0109,0xffff" \
    selfslot.{kind,settled,clock.slot,clock.frame,slot,claimed,heard,verdict.slot,verdict.owner}
expect "31 07 10 20 4e 03 05 00 00 00 01 02 01 09 b3 68 69" "1|0x0102|9|5|19|6869" \
    selfslot.{entries,entry.address,entry.slot,entry.phase,entry.age,payload}
expect "31 02 10 20 4e 03 05 00 00 00 01 00 00" "The packet ends inside the header" _ws.expert.message
expect "31 82 10 20 4e 03 05 00 00 00 00 00 00 00" "2|" selfslot.{reserved,slots}
expect "32 02 10 20 4e 03 05 00 00 00 00 00 00 00" "0x0001|" wpan.src16 selfslot.version
expect "35 c0 10 20 4e 03 05 00 00 00" "1|1|3|" selfslot.{call,dozing,clock.slot,slot}
expect "33 03 10 20 4e 03 05 00 00 00 00 00 00 00 81 07 00 85 68 69" "0x0007|5|1|6869" \
    selfslot.{answer.to,answer.number,answer.busy,payload}
options=(-o selfslot.ipv6:TRUE)
expect "31 03 10 20 4e 03 05 00 00 00 00 00 00 00 7e 33 f3 12 12 34 68 69" "fe80::ff:fe00:1|6869" ipv6.src udp.payload
echo "hand-written packets: dissected as written"
