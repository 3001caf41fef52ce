#!/bin/sh
# A rig in shell, with curl and jq. It checks each certificate against its own readings.
#
#     surefoot serve &
#     sh examples/shell_rig.sh
set -eu

url=${SUREFOOT_URL:-http://127.0.0.1:8000}
# jq rounds, so the service is asked for a little more margin than the rig's own floor needs.
floor=1.2
definition='{"domain": [0, 6.5], "L": 4, "delta": 0.73, "h": 1.200001, "safe_points": [5], "max_trials": 20}'

# Put your experiment here. It gets x and the trial's number, and prints the reading.
measure() {
    SUREFOOT_POINT_X=$1 SUREFOOT_TRIAL=$2 awk -f "$(dirname "$0")/curve.awk"
}

reply=$(mktemp)
trap 'rm -f "$reply"' EXIT

# Every request here may be sent twice. The reply goes to a file, which curl empties before it tries again.
call() {
    path=$1
    shift
    if curl --silent --show-error --fail-with-body --max-time 120 --retry 5 --retry-all-errors --output "$reply" \
        ${SUREFOOT_TOKEN:+--oauth2-bearer "$SUREFOOT_TOKEN"} "$@" "$url$path"; then
        cat "$reply"
    else
        cat "$reply" >&2
        return 1
    fi
}

# The point is in the box, and is either declared safe or proved by a reading g of ours: g − L·|x − xᵢ| − 2δ ≥ floor.
proved='
    .point.x as $x | $readings[.certificate.bounds[0].witness.trial | tostring] as $witness
    | ($x | type) == "number" and $x >= $session.domain[0] and $x <= $session.domain[1] and
        if .certificate.kind == "declared" then any($session.safe_points[]; . == $x)
        else $witness != null and $witness.y - $session.L * ($x - $witness.x | fabs) - 2 * $session.delta >= $floor
        end'

created=$(call /sessions --data "$definition" --header "Idempotency-Key: $(uname -n)-$$-$(date +%s)")
session=/sessions/$(printf '%s' "$created" | jq -r .id)
readings='{}'

while :; do
    next=$(call "$session/next")
    trial=$(printf '%s' "$next" | jq '.trial | numbers')
    [ -n "$trial" ] || break
    if ! printf '%s' "$next" | jq -e --argjson session "$definition" --argjson readings "$readings" \
        --argjson floor "$floor" "$proved" >/dev/null; then
        echo "Trial $trial is not proved safe, so it is not run." >&2
        exit 4
    fi
    x=$(printf '%s' "$next" | jq .point.x)
    y=$(measure "$x" "$trial")
    echo "Trial $trial: x = $x read $y"
    call "$session/observe" --data "{\"trial\": $trial, \"value\": $y}" >/dev/null
    readings=$(printf '%s' "$readings" | jq -c --argjson x "$x" --argjson y "$y" --arg n "$trial" '.[$n] = {$x, $y}')
done

printf '%s' "$next" | jq -r .message
[ "$(printf '%s' "$next" | jq -r .phase)" = "done" ] || exit 3
call "$session" | jq -r '"Best: x = \(.best.point.x), about \(.best.estimate)"'
