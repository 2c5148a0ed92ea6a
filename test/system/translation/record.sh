#!/usr/bin/env bash
# Records calls through a translation, as a container host sees them. Run it in a new network namespace.
#   client 10.1.0.2 --- 10.1.0.1 this host 10.2.0.1 --- 10.2.0.2 server
set -euo pipefail
kind=$1 capture=$2
peer=(node "$(dirname "$0")/peer.mjs")
trap 'kill $(jobs -p)' EXIT

attach() {
  unshare --net sleep 600 &
  namespace=$!
  until [[ $(readlink "/proc/$namespace/ns/net") != $(readlink /proc/self/ns/net) ]]; do sleep 0.05; done
  ip link add name "to$1" type veth peer name eth0 netns "$namespace"
  ip address add "10.$1.0.1/24" dev "to$1"
  ip link set "to$1" up
  nsenter -t "$namespace" -n sh -ec "ip address add 10.$1.0.2/24 dev eth0; ip link set eth0 up; ip route add default via 10.$1.0.1"
}

rule() {
  nft add chain ip nat "$1" "{ type nat hook $1 priority 0; }"
  nft add rule ip nat "$@"
}

ip link set lo up
nft add table ip nat
attach 1 && in_client=(nsenter -t "$namespace" -n)
attach 2 && in_server=(nsenter -t "$namespace" -n)

if [[ $kind == redirect ]]; then
  # As a sidecar does: a call to a remote service ends at a local port.
  rule output tcp dport 3000 redirect to :15001
  in_client=() in_server=() service=10.2.0.2
else
  echo 1 >/proc/sys/net/ipv4/ip_forward
  rule prerouting tcp dport 3000 dnat to 10.2.0.2:15001
  [[ $kind == dnat ]] || rule postrouting oifname to2 masquerade
  service=10.1.0.1
fi

"${in_server[@]}" "${peer[@]}" serve 15001 >"$capture.log" &
dumpcap -q -i any -f tcp -w "$capture" 2>"$capture.errors" &
recorder=$!
until grep -qs listening "$capture.log" && grep -qs File: "$capture.errors"; do kill -0 "$recorder" && sleep 0.05; done
"${in_client[@]}" "${peer[@]}" call "$service" 3000
# The kernel hands over its last packets late.
sleep 2
kill "$recorder"
wait "$recorder"
