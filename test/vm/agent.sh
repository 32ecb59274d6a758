#!/bin/bash
# Runs on the emulated machine: carries out each line that the test sends, and marks its end.
export PATH=/usr/sbin:/usr/bin LC_ALL=C.UTF-8
until compgen -G '/dev/vport*p1' >/dev/null; do
	sleep 0.1
done
exec <>"$(compgen -G '/dev/vport*p1')" >&0 2>&1

status=0
while printf '\0%d\n' "$status" && IFS= read -r -d '' command; do
	eval "$command" </dev/null
	status=$?
done
