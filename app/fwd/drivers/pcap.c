/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * net_pcap: reads and writes capture files. It takes any capture for Ethernet, and does not look
 * whether a write has failed.
 */
#include <libgen.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <unistd.h>

#include <pcap/pcap.h>
#include <rte_kvargs.h>

#include "fwd/drivers/device.h"
#include "fwd/drivers/device_args.h"
#include "fwd/log/log.h"
#include "fwd/os/interpose.h"

#define MAX_CLAIMS 256

/* The first write that failed, to any output. `path` is set once `code` is. */
static struct {
	atomic_flag claimed;
	_Atomic int code;
	char path[PATH_MAX];
} failure;

static int
scan(pcap_t *capture, const char *path, bool whole, struct text_error *error)
{
	struct pcap_pkthdr *header;
	const u_char *frame;
	uint64_t frames = 0;
	int status = 0;

	if (pcap_datalink(capture) != DLT_EN10MB)
		return text_fail(
			error, "bad_value", NULL,
			"%s is a capture of type %s, and only Ethernet can be replayed; capture on one interface, not on 'any'",
			path, pcap_datalink_val_to_name(pcap_datalink(capture)) ?: "unknown");
	while (whole && (status = pcap_next_ex(capture, &header, &frame)) == 1)
		frames++;
	if (status == PCAP_ERROR)
		return text_fail(error, "bad_value", NULL, "%s is damaged at frame %" PRIu64 ": %s",
				 path, frames + 1, pcap_geterr(capture));
	return 0;
}

/* A pipe can be read only once, so it is left to the override of pcap_open_offline(). */
static int
check_input(const char *path, bool whole, struct text_error *error)
{
	char message[PCAP_ERRBUF_SIZE];
	struct stat status;

	if (strcmp(path, "-") == 0 ||
	    (stat(path, &status) == 0 && !S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)))
		return 0;

	pcap_t *capture = REAL(pcap_open_offline)(path, message);

	if (capture == NULL)
		return text_fail(error, "bad_value", NULL, "cannot read the capture %s: %s", path,
				 access(path, R_OK) != 0 ? strerror(errno) : message);

	int result = scan(capture, path, whole, error);

	if (result == 0 && pcap_snapshot(capture) < RTE_ETHER_MAX_LEN - RTE_ETHER_CRC_LEN)
		LOG_ALWAYS(WARNING,
			   "%s has only the first %d bytes of each frame, and no more is replayed",
			   path, pcap_snapshot(capture));
	pcap_close(capture);
	return result;
}

/* A file that a port uses. One that does not exist yet is known by its folder and its name. */
struct claim {
	dev_t device;
	ino_t inode;
	char name[NAME_MAX + 1];
	bool is_output;
};

/* An output is emptied as it is opened, so no other port or queue may have the same file. */
static int
claim_file(const char *path, bool is_output, struct text_error *error)
{
	static struct claim claims[MAX_CLAIMS];
	static unsigned count;
	struct claim claim = {.is_output = is_output};
	char folder[PATH_MAX];
	struct stat status;

	rte_strlcpy(folder, path, sizeof(folder));
	if (stat(path, &status) != 0) {
		rte_strlcpy(claim.name, strrchr(path, '/') != NULL ? strrchr(path, '/') + 1 : path,
			    sizeof(claim.name));
		/* --check may be run by a user who cannot see the folder. */
		if (stat(dirname(folder), &status) != 0)
			return errno == EACCES
				       ? 0
				       : text_fail(error, "bad_value", NULL, "cannot write %s: %s",
						   path, strerror(errno));
	} else if (!S_ISREG(status.st_mode)) {
		return 0;
	}
	claim.device = status.st_dev;
	claim.inode = status.st_ino;
	for (const struct claim *other = claims; other < claims + count; other++) {
		if (other->device == claim.device && other->inode == claim.inode &&
		    strcmp(other->name, claim.name) == 0 && (is_output || other->is_output))
			return text_fail(
				error, "bad_value", NULL, "%s is %s", path,
				is_output && other->is_output
					? "tx_pcap twice, and each would overwrite the other"
					: "both rx_pcap and tx_pcap, and would be emptied");
	}
	if (count < MAX_CLAIMS)
		claims[count++] = claim;
	return 0;
}

/* An input that is not in the current folder may be beside the configuration file. */
static const char *
find_input(const char *name, const char *config_path, char beside[PATH_MAX])
{
	char copy[PATH_MAX];

	if (config_path == NULL || name[0] == '/' || access(name, F_OK) == 0)
		return name;
	rte_strlcpy(copy, config_path, sizeof(copy));
	snprintf(beside, PATH_MAX, "%s/%s", dirname(copy), name);
	return access(beside, F_OK) == 0 ? beside : name;
}

struct checker {
	const struct vdev *vdev;
	const struct rte_kvargs *list;
	struct text_error *error;
	int status;
	char beside[PATH_MAX];
};

static bool
check_pair(const char *key, const char **value, void *context)
{
	struct checker *checker = context;
	/*
	 * With infinite_rx the driver loads a damaged file as far as it can, and reports nothing.
	 */
	bool whole = checker->vdev->only_checking ||
		     rte_kvargs_get_with_value(checker->list, "infinite_rx", "1");

	if (checker->status == 0 && strcmp(key, "rx_pcap") == 0 && *value != NULL) {
		*value = find_input(*value, checker->vdev->config_path, checker->beside);
		checker->status = check_input(*value, whole, checker->error)
					  ?: claim_file(*value, false, checker->error);
	}
	if (checker->status == 0 && strcmp(key, "tx_pcap") == 0 && *value != NULL)
		checker->status = claim_file(*value, true, checker->error);
	return true;
}

static int
check(struct vdev *vdev, struct text_error *error)
{
	const char *arguments = device_arguments(vdev->text);
	struct rte_kvargs *list = rte_kvargs_parse(arguments ?: "", NULL);
	struct checker checker = {vdev, list, .error = error};
	char name[RTE_DEV_NAME_MAX_LEN];

	snprintf(name, sizeof(name), "%.*s", (int)strcspn(vdev->text, ","), vdev->text);

	char *text = device_edit_arguments(name, arguments, "", check_pair, &checker);

	if (text != NULL) {
		free(vdev->text);
		vdev->text = text;
	}
	rte_kvargs_free(list);
	return checker.status;
}

/* An override. A pipe can be read only once, so its header is checked as the driver opens it. */
pcap_t *
pcap_open_offline(const char *path, char *message)
{
	pcap_t *capture = REAL(pcap_open_offline)(path, message);
	struct text_error error;

	if (capture == NULL || scan(capture, path, false, &error) == 0)
		return capture;
	snprintf(message, PCAP_ERRBUF_SIZE, "%.*s", PCAP_ERRBUF_SIZE - 1, error.message);
	pcap_close(capture);
	return NULL;
}

/* The file behind the stream that libpcap writes an output to. */
struct output {
	FILE *file; /* unbuffered */
	char path[PATH_MAX];
};

static void
note_failure(const char *path)
{
	if (!atomic_flag_test_and_set(&failure.claimed)) {
		rte_strlcpy(failure.path, path, sizeof(failure.path));
		atomic_store(&failure.code, errno ?: EIO);
	}
}

static ssize_t
write_output(void *cookie, const char *bytes, size_t size)
{
	struct output *output = cookie;
	size_t written = fwrite(bytes, 1, size, output->file);

	if (written < size)
		note_failure(output->path);
	return (ssize_t)written;
}

static int
close_output(void *cookie)
{
	struct output *output = cookie;

	if (fclose(output->file) != 0)
		note_failure(output->path);
	free(output);
	return 0;
}

/* An override. It gives libpcap a stream that notes a failed write, which the driver ignores. */
pcap_dumper_t *
pcap_dump_open(pcap_t *capture, const char *path)
{
	cookie_io_functions_t calls = {.write = write_output, .close = close_output};
	FILE *file = strcmp(path, "-") == 0 ? fdopen(dup(STDOUT_FILENO), "w") : fopen(path, "we");
	struct output *output = file != NULL ? malloc(sizeof(*output)) : NULL;
	FILE *stream = output != NULL ? fopencookie(output, "w", calls) : NULL;

	if (stream == NULL) {
		if (file != NULL)
			fclose(file);
		free(output);
		return NULL;
	}
	setbuf(file, NULL);
	output->file = file;
	rte_strlcpy(output->path, path, sizeof(output->path));
	return pcap_dump_fopen(capture, stream);
}

static void
warn_of_failure(const struct device *device __rte_unused)
{
	static atomic_flag warned;

	if (atomic_load(&failure.code) != 0 && !atomic_flag_test_and_set(&warned))
		LOG(WARNING, "frames for %s are being lost: %s", failure.path,
		    strerror(failure.code));
}

static int
check_outcome(const struct device *device, uint64_t rx_errors, struct text_error *error)
{
	if (atomic_load(&failure.code) != 0)
		return text_fail(error, "disk_error", NULL, "%s was not written whole: %s",
				 failure.path, strerror(failure.code));
	if (rx_errors != 0 && strstr(device->arguments ?: "", "rx_pcap=") != NULL)
		return text_fail(
			error, "bad_value", NULL,
			"port %u (%s) could not read all of its capture; --check says where it is damaged",
			device->port, device->label);
	return 0;
}

const struct driver pcap_driver = {
	.name = "net_pcap",
	.alias = "eth_pcap",
	.traits = DRIVER_IN_MEMORY | DRIVER_FIXED_QUEUES,
	.place_keys = {{.name = "iface"}, {.name = "rx_iface"}, {.name = "tx_iface"}},
	.check = check,
	.poll = warn_of_failure,
	.check_outcome = check_outcome,
};
