#!/bin/bash
# Runs on the emulated machine, in the agent's place as process 1: starts systemd, with the agent
# as one of its services.
cat >/etc/systemd/system/agent.service <<-END
	[Service]
	ExecStart=$(dirname "$0")/agent.sh
END
ln -s ../agent.service /etc/systemd/system/multi-user.target.wants/
exec /lib/systemd/systemd --unit=multi-user.target </dev/null >/dev/console 2>&1
