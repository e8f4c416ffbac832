#!/bin/sh
# Four virtual nodes in a line, each in a network namespace of its own, with babeld routing between
# them. It pings the last from the first, over three hops, and then removes all that it made.
#
#     cargo build -p selfslot-node
#     sudo tools/ipv6-line.sh target/debug/selfslot-node
#
# It needs Debian's babeld, iproute2 and iputils-ping. Further arguments go to every node.
set -eu

node=${1:?give the path of selfslot-node}
shift
for tool in "$node" babeld ip ping; do
    command -v "$tool" >/dev/null || { echo "$tool is missing" >&2; exit 1; }
done
[ "$(id -u)" -eq 0 ] || { echo "network namespaces need root: use sudo" >&2; exit 1; }

scratch=$(mktemp -d)
space=selfslot-$$
processes=
clean_up() {
    # shellcheck disable=SC2086
    kill $processes 2>/dev/null || :
    wait
    for n in 1 2 3 4; do ip netns delete "$space-$n" 2>/dev/null || :; done
    rm -rf "$scratch"
}
trap clean_up EXIT
trap 'exit 130' HUP INT TERM

# within SECONDS WHAT COMMAND...
within() {
    end=$(($(date +%s) + $1)) what=$2
    shift 2
    until "$@" >/dev/null 2>&1; do
        if [ "$(date +%s)" -ge "$end" ]; then
            echo "gave up waiting for $what" >&2
            tail -n 15 "$scratch"/*.log >&2
            exit 1
        fi
        sleep 1
    done
}

for n in 1 2 3 4; do
    ip netns add "$space-$n"
    ip netns exec "$space-$n" "$node" --radio virtual --air "$scratch/air" --address $n \
        --hears $((n - 1)),$((n + 1)) --acks --tap slot0 "$@" 2>"$scratch/node-$n.log" &
    processes="$processes $!"
done

for n in 1 2 3 4; do
    within 30 "node $n to take a slot" grep 'status: active' "$scratch/node-$n.log"
    ip -n "$space-$n" link set lo up
    ip -n "$space-$n" address add "fd00::ff:fe00:$n/128" dev slot0
    # A TAP looks like a wire, on which babeld would not repeat the routes that it learns.
    ip netns exec "$space-$n" babeld -c /dev/null -I "$scratch/babeld-$n.pid" \
        -S "$scratch/babeld-$n.state" -C 'interface slot0 type wireless' \
        2>"$scratch/babeld-$n.log" &
    processes="$processes $!"
done

start=$(date +%s)
echo "waiting for routes"
within 240 "a route from node 1 to node 4" \
    ip netns exec "$space-1" ping -c 1 -W 10 fd00::ff:fe00:4
echo "node 4 answers after $(($(date +%s) - start)) s"
ip -n "$space-1" -6 route show proto babel
ip netns exec "$space-1" ping -c 5 -i 3 -W 15 fd00::ff:fe00:4
