#!/usr/bin/env bash
# Measures flash, RAM, instructions and stack, and looks for panic paths. Fails over a budget.
#
#   footprint.sh                    the report; its last line is for scripts
#   footprint.sh --symbols [PROBE]  the largest symbols of a probe in probes/src/bin (default: mac)
#
# It needs qemu-system-arm, and LLVM's llvm-size, llvm-nm and llvm-objdump.
set -euo pipefail
cd "$(dirname "$0")"

FLASH_BUDGET=14336
RAM_BUDGET=1536
POLL_BUDGET=10000
# With security, acknowledgements and sleep.
FULL_FLASH_BUDGET=28672
FULL_RAM_BUDGET=2560

M4=thumbv7em-none-eabihf
M0=thumbv6m-none-eabi
PROBES=(mac shared at86rf233 cc2520 rest)

faults=()

image() { echo "${CARGO_TARGET_DIR:-target}/$1/release/$2"; }

# Code, constants and the initial values of variables.
image_bytes() { llvm-size "$(image "$1" "$2")" | awk 'NR == 2 { print $1 + $2 }'; }

flash() { echo $(($(image_bytes "$1" "$2") - $(image_bytes "$1" bare))); }

# LLVM 14 leaves some of Rust's escapes in the names that it demangles.
tidy() {
    sed -E 's/::h[0-9a-f]{16}//g; s/_?\$LT\$/</g; s/\$GT\$/>/g; s/\$u20\$/ /g; s/\$C\$/,/g
            s/\$RF\$/\&/g; s/_?\$u7b\$/{/g; s/\$u7d\$/}/g; s/\.\./::/g'
}

symbols() {
    llvm-nm --demangle --print-size --size-sort --reverse-sort --radix=d "$(image $M4 "$1")" |
        awk '$3 ~ /[tTrRwW]/ && $2 > 0 { size = $2; $1 = $2 = $3 = ""; printf "%6d%s\n", size, $0 }' |
        tidy
}

can_panic() {
    local names
    names=$(llvm-nm "$(image "$1" "$2")") || exit
    [[ $names == *a_panic_path_is_linked* ]]
}

# Prints each call that leads to nothing but a panic.
panic_calls() {
    llvm-objdump --disassemble --demangle --no-show-raw-insn "$(image "$1" "$2")" | awk '
        BEGIN { panics = "panic|_fail|rust_begin_unwind" }
        /^[0-9a-f]+ <.*>:$/ { caller = substr($0, index($0, "<") + 1); sub(/>:$/, "", caller) }
        $2 ~ /^bl?(\.w)?$/ && caller !~ panics {
            callee = substr($0, index($0, "<") + 1); sub(/>[^>]*$/, "", callee)
            if (callee ~ panics) print "    " caller " calls " callee
        }' | tidy | sort -u
}

forbid_panic() {
    if can_panic "$1" "$2"; then
        echo "Panic paths in $2 on $1:"
        panic_calls "$1" "$2"
        faults+=("$2 links a panic path on $1")
    fi
}

within() {
    (($2 <= $3)) || faults+=("$1 is $2, over its budget of $3")
}

for tool in llvm-size llvm-nm llvm-objdump qemu-system-arm; do
    command -v $tool >/dev/null || { echo "footprint.sh: $tool is not installed" >&2; exit 2; }
done
if [[ ${1-} == --symbols && $# -le 2 ]]; then
    [[ ${2-} != secured* ]] || { features=--features=everything; export SELFSLOT_FIELD_ONLY=1; }
    ./cargo.sh $M4 build --quiet -p probes ${features-} --bin "${2:-mac}"
    symbols "${2:-mac}"
    exit
elif (($# > 0)); then
    echo "usage: footprint.sh [--symbols [PROBE]]" >&2
    exit 2
fi

./cargo.sh $M4,$M0 build --quiet -p probes
./cargo.sh $M0 build --quiet -p emulated
costs=$(timeout --foreground 300 ./cargo.sh $M0 run --quiet -p emulated --bin poll-cost)

printf '%-24s %10s %10s\n' "Flash added, bytes" thumbv7em thumbv6m
for probe in "${PROBES[@]}"; do
    [[ $probe == rest ]] || printf '  %-22s %10d %10d\n' "$probe" "$(flash $M4 "$probe")" "$(flash $M0 "$probe")"
done

printf '\n%-24s %10s\n' "RAM, bytes" thumbv6m
awk 'NF == 2 { printf "  %-22s %10d\n", $1 == "ram" ? "Mac" : "Shared", $2 }' <<<"$costs"

printf '\n%-24s %12s %12s\n' "Worst call, Cortex-M0" instructions "stack bytes"
awk 'NF == 5 { printf "  %-6s %-15s %12d %12d\n", $1, $2, $3, $4 }' <<<"$costs"

echo
flash=$(flash $M4 mac)
for target in $M4 $M0; do
    can_panic $target canary || faults+=("the search missed the canary's panic on $target")
    for probe in "${PROBES[@]}"; do forbid_panic $target "$probe"; done
done

printf '%-24s %10s %10s %10s %12s %12s\n' "With a key" thumbv7em thumbv6m RAM instructions "stack bytes"
# These features need the field profile, so their images leave the other out.
export SELFSLOT_FIELD_ONLY=1
for feature in security everything; do
    ./cargo.sh $M4,$M0 build --quiet -p probes --features $feature --bin secured
    output=$(timeout --foreground 300 ./cargo.sh $M0 run --quiet -p emulated --features $feature --bin secured-cost)
    read -r _ full_ram _ instructions stack <<<"${output//$'\n'/ }"
    full_flash=$(flash $M4 secured)
    printf '  %-22s %10d %10d %10d %12d %12d\n' \
        $feature "$full_flash" "$(flash $M0 secured)" "$full_ram" "$instructions" "$stack"
    for target in $M4 $M0; do forbid_panic $target secured; done
done
./cargo.sh $M4,$M0 build --quiet -p probes --features everything --bin secured-rest
./cargo.sh $M4 build --quiet -p probes --bin mac
printf '\nFlash of the plain MAC with SELFSLOT_FIELD_ONLY, thumbv7em: %d\n' "$(flash $M4 mac)"
for target in $M4 $M0; do forbid_panic $target secured-rest; done

echo
((${#faults[@]} > 0)) || echo "No panic path is linked."

ram=$(awk '$1 == "ram" { print $2 }' <<<"$costs")
poll=$(awk '$1 == "field" && $2 !~ /^(construction|handle-)/ { print $3 }' <<<"$costs" | sort -n | tail -1)
within flash "${flash:?}" $FLASH_BUDGET
within RAM "${ram:?}" $RAM_BUDGET
within "flash with every feature" "${full_flash:?}" $FULL_FLASH_BUDGET
within "RAM with every feature" "${full_ram:?}" $FULL_RAM_BUDGET
within "the worst poll" "${poll:?}" $POLL_BUDGET

for fault in "${faults[@]}"; do echo "FAILED: $fault" >&2; done
echo "flash=$flash ram=$ram poll_instructions=$poll"
((${#faults[@]} == 0))
