#!/usr/bin/env bash
# Run a command with an emulated link between two network namespaces. It needs root.
#
#     demos/with_link.sh --symbol-rate 1M --round-trip 40ms -- ping -c 5 10.77.0.2
#
# The options before -- are those of transceiver demo. The command runs at the near end, 10.77.0.1. The far end is
# 10.77.0.2, and the command can reach its namespace with: ip netns exec "$FAR" ...
set -euo pipefail
options=()
while [ $# -gt 0 ] && [ "$1" != -- ]; do
    options+=("$1")
    shift
done
if [ $# -lt 2 ]; then
    echo "usage: $0 [options of transceiver demo] -- COMMAND..." >&2
    exit 2
fi
shift
export NEAR=near$$ FAR=far$$
events=$(mktemp)
link=''

clean_up() {
    trap '' INT TERM HUP
    set +e
    if [ -n "$link" ]; then
        kill "$link" 2>/dev/null
        wait "$link"
    fi
    for end in "$NEAR" "$FAR"; do
        ip netns pids "$end" 2>/dev/null | xargs -r kill -KILL 2>/dev/null
        ip netns delete "$end" 2>/dev/null
    done
    rm -f "$events"
}
trap clean_up EXIT
trap 'exit 130' INT TERM HUP

read -ra transceiver <<<"${TRANSCEIVER:-transceiver}"
"${transceiver[@]}" demo --plain --interval 10 "${options[@]}" \
    --input "tun://$NEAR" --output "tun://$FAR" --log "$events" </dev/null &
link=$!
until grep -q link_started "$events"; do
    kill -0 "$link" 2>/dev/null || wait "$link" || exit
    kill -0 "$link" 2>/dev/null || exit 1
    sleep 0.1
done

join() { # a device's name, its address and the other end's
    ip netns add "$1"
    ip link set "$1" netns "$1"
    ip netns exec "$1" sh -c "echo 1 >/proc/sys/net/ipv6/conf/$1/disable_ipv6" 2>/dev/null || true # or it chatters
    ip -n "$1" address add "$2" peer "$3" dev "$1"
    ip -n "$1" link set lo up
    ip -n "$1" link set "$1" up
}
join "$NEAR" 10.77.0.1 10.77.0.2
join "$FAR" 10.77.0.2 10.77.0.1
# In the background, so that a signal is answered at once.
ip netns exec "$NEAR" "$@" <&0 &
wait $!
