/* SPDX-License-Identifier: BSD-3-Clause */
/* The caller's lcore controls and the other is the worker, as in the forwarder. */
#include "live.h"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <rte_rcu_qsbr.h>

#include "bench.h"
#include "fwd/rpc/server.h"

/* The kernel gives the socket a name that is in no file system. */
static int
listen_and_connect(int *client)
{
	struct sockaddr_un address = {.sun_family = AF_UNIX};
	socklen_t size = sizeof(address);
	int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0);

	*client = socket(AF_UNIX, SOCK_STREAM, 0);
	if (listener < 0 || *client < 0 ||
	    bind(listener, (struct sockaddr *)&address, sizeof(address.sun_family)) != 0 ||
	    listen(listener, 1) != 0 ||
	    getsockname(listener, (struct sockaddr *)&address, &size) != 0 ||
	    connect(*client, (struct sockaddr *)&address, size) != 0)
		bench_fail("cannot make a socket: %s", strerror(errno));
	return listener;
}

static int
play_worker(void *argument)
{
	struct live *live = argument;
	struct rte_rcu_qsbr *rcu = live->store->tables.rcu;

	rte_rcu_qsbr_thread_register(rcu, 0);
	rte_rcu_qsbr_thread_online(rcu, 0);
	live->drive(live);
	rte_rcu_qsbr_thread_offline(rcu, 0);
	rte_rcu_qsbr_thread_unregister(rcu, 0);
	control_stop(live->control);
	return 0;
}

void
live_run(struct live *live)
{
	struct rig *rig = live->rig;
	int listener = listen_and_connect(&live->client);
	struct server *server;

	rig_attach(rig, live->store, live->scenario);
	if (control_create(&live->control, live->store) != 0)
		bench_fail("cannot make the control ring");

	struct sources sources = {
		.options = live->options,
		.control = live->control,
		.store = live->store,
		.datapath = rig->datapath,
		.ports = rig->ports,
	};

	if (server_start(&server, listener, &sources) != 0 ||
	    rte_eal_remote_launch(play_worker, live, rig->datapath->workers[0]->lcore) != 0)
		bench_fail("cannot start the threads");
	control_run(live->control);
	rte_eal_mp_wait_lcore();
	close(live->client);
	while (control_drain(live->control) || !server_wind_down(server))
		continue;
	server_free(server);
	control_free(live->control);
	close(listener);
}

void
live_forward(struct live *live, struct stage_times *times)
{
	rig_forward(live->rig, live->scenario, BATCH_PACKETS, times);
	rte_rcu_qsbr_quiescent(live->store->tables.rcu, 0);
}

void
live_call(struct live *live, const char *method, const char *params)
{
	char reply[TEXT_MESSAGE_SIZE] = "";

	dprintf(live->client, "{\"jsonrpc\":\"2.0\",\"id\":0,\"method\":\"%s\",\"params\":%s}\n",
		method, params);
	if (read(live->client, reply, sizeof(reply) - 1) <= 0 ||
	    strstr(reply, "\"result\"") == NULL)
		bench_fail("%s failed: %s", method, reply);
}
