/* SPDX-License-Identifier: BSD-3-Clause */
/* emoma-fwd: brings the parts up in order, runs the control lcore, and takes them down again. */
#include <signal.h>

#include "fwd/datapath/member_monitor.h"
#include "fwd/datapath/traffic_monitor.h"
#include "fwd/log/log.h"
#include "fwd/os/standard_streams.h"
#include "fwd/ports/port_naming.h"
#include "fwd/startup/config_check.h"
#include "fwd/startup/control_plane.h"
#include "fwd/startup/eal.h"
#include "fwd/startup/eal_words.h"
#include "fwd/startup/iface_words.h"
#include "fwd/startup/memory_budget.h"
#include "fwd/startup/notify.h"
#include "fwd/startup/rights.h"
#include "fwd/startup/summary.h"

struct forwarder {
	struct port_set *ports;
	struct datapath *datapath;
	struct control_plane *plane;
	struct traffic_monitor *monitor;
	struct member_monitor *member_monitor;
};

static sem_t reloads_requested;
static atomic_bool stop_requested;
static struct control_plane *_Atomic running_plane;

/* Also a signal handler's work. During start-up it takes effect before any packet is read. */
static void
request_stop(void)
{
	atomic_store(&stop_requested, true);

	struct control_plane *plane = atomic_load(&running_plane);

	if (plane != NULL)
		control_plane_stop(plane);
}

static void
on_signal(int number)
{
	int saved = errno;

	if (number == SIGHUP)
		sem_post(&reloads_requested);
	else
		request_stop();
	errno = saved;
}

static void
set_up_signals(void)
{
	struct sigaction handled = {.sa_handler = on_signal, .sa_flags = SA_RESTART};

	sem_init(&reloads_requested, 0, 0);
	sigaction(SIGHUP, &handled, NULL);
	sigaction(SIGINT, &handled, NULL);
	sigaction(SIGTERM, &handled, NULL);
	/* A peer that has gone, or a file at its size limit, fails one write and nothing more. */
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
	signal(SIGTTOU, SIG_IGN); /* a line of the log does not stop a job in the background */
}

static void
log_failure(const struct options *options, struct text_error *error)
{
	options_locate_error(options, error);
	LOG(ERR, "%s", error->message);
}

static void
explain_memory(const struct options *options, const struct datapath *datapath)
{
	struct memory_budget budget;
	char advice[MEMORY_ADVICE_SIZE];

	memory_budget(options, datapath, &budget);
	memory_advice(&budget, advice);
	LOG(ERR, "this configuration needs %zu MB (tables %.0f MB, packet buffers %.0f MB): %s",
	    budget.total_mb, megabytes(budget.rules.heap), megabytes(budget.buffer_bytes), advice);
}

/* Everything short of reading a packet, so that a start that fails has forwarded nothing. */
static int
prepare(struct forwarder *fwd, struct options *options, struct text_error *error)
{
	struct port_names names;

	ports_preview_names(&names);

	int status = options_name_ports(options, &names, error);

	if (status == 0)
		status = port_set_create(&fwd->ports, options, &names, error);
	if (status == 0)
		status = datapath_create(&fwd->datapath, fwd->ports, error);
	if (status == 0)
		status = port_set_configure(fwd->ports, fwd->datapath->node, error);
	if (status == 0)
		status = control_plane_create(&fwd->plane, options, fwd->ports, fwd->datapath->node,
					      error);
	return status;
}

static int
serve(struct forwarder *fwd, struct text_error *error)
{
	datapath_attach(fwd->datapath, &control_plane_store(fwd->plane)->tables);

	int status = port_set_start(fwd->ports, error);

	/* Only now, so that a forwarder whose ports fail has changed no file and answered no
	 * client. */
	if (status == 0)
		status = control_plane_commit(fwd->plane, error);
	if (status == 0)
		status = member_monitor_start(&fwd->member_monitor, fwd->datapath, error);
	if (status == 0)
		status = control_plane_listen(fwd->plane, fwd->datapath, &reloads_requested, error);
	if (status == 0)
		status = datapath_start(fwd->datapath, error);
	if (status == 0)
		status = traffic_monitor_start(&fwd->monitor, fwd->datapath, request_stop, error);
	if (status != 0)
		return status;

	summary_started(fwd->datapath, control_plane_store(fwd->plane));
	notify_service_manager("READY=1");
	control_plane_run(fwd->plane);
	notify_service_manager("STOPPING=1");
	port_set_stop_monitors(fwd->ports);
	summary_port_losses(fwd->datapath);
	return 0;
}

static int
forward(struct options *options)
{
	struct forwarder fwd = {0};
	struct text_error error;
	int status = prepare(&fwd, options, &error);

	atomic_store(&running_plane, fwd.plane);
	if (status == 0 && !atomic_load(&stop_requested))
		status = serve(&fwd, &error);
	if (status != 0)
		log_failure(options, &error);
	if (status == -ENOMEM)
		explain_memory(options, fwd.datapath);
	if (status != 0)
		rights_explain(options);

	member_monitor_stop(fwd.member_monitor);
	traffic_monitor_stop(fwd.monitor);
	atomic_store(&running_plane, NULL);
	datapath_stop(fwd.datapath);
	port_set_close(fwd.ports);
	if (status == 0) {
		summary_stopped(fwd.datapath);
		status = port_set_check_outcome(fwd.ports, &error);
		if (status != 0)
			LOG(ERR, "%s", error.message);
	}
	control_plane_free(fwd.plane);
	datapath_free(fwd.datapath);
	port_set_free(fwd.ports);
	return status == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

static int
run(struct options *options)
{
	struct text_error error;

	set_up_signals();
	if (!eal_outline(options).logs_itself)
		log_open();
	if (memory_check(options, &error) != 0) {
		log_failure(options, &error);
		return EXIT_FAILURE;
	}

	int status = eal_start(options);

	if (status != 0) {
		LOG(ERR, EAL_DID_NOT_START);
		/* The EAL reports a lack of hugepages as a lack of access. */
		if (status == -ENOMEM || status == -EACCES)
			explain_memory(options, NULL);
		rights_explain(options);
		return status == -EINVAL ? EXIT_USAGE : EXIT_FAILURE;
	}
	status = forward(options);
	eal_stop();
	return status;
}

static int
check_or_run(struct options *options)
{
	struct text_error error;

	if (iface_add_words(options, &error) != 0 || eal_check_vdevs(options, &error) != 0) {
		log_failure(options, &error);
		return EXIT_FAILURE;
	}
	return options->check ? config_check_run(options) : run(options);
}

int
main(int argc, char *argv[])
{
	struct options options;

	standard_streams_fill();

	int status = options_load(&options, argc, argv);

	if (status == OPTIONS_LOADED)
		status = check_or_run(&options);
	options_free(&options);
	return status;
}
