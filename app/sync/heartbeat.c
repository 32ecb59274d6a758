/* SPDX-License-Identifier: BSD-3-Clause */
/* Renews the box's lease, publishes its report, and detects a restored etcd. */
#include "sync/heartbeat.h"

#include <stdlib.h>

#define LEASE_S 10

static json_t *
own_key(const struct heartbeat *heartbeat, const char *kind)
{
	return fleet_key(heartbeat->fleet, kind, span_of(heartbeat->name));
}

static const json_t *
pair_of(const json_t *answer, size_t index)
{
	const json_t *outcome = json_array_get(json_object_get(answer, "responses"), index);

	return json_array_get(json_object_get(json_object_get(outcome, "response_range"), "kvs"),
			      0);
}

static void
forget_report(struct heartbeat *heartbeat)
{
	free(heartbeat->published);
	heartbeat->published = NULL;
	heartbeat->published_revision = 0;
}

/* Detects a restored etcd. Even if its revision has caught up, this box's report is older. */
static int
check_history(struct heartbeat *heartbeat, const json_t *answer)
{
	int64_t cluster = etcd_number(json_object_get(answer, "header"), "cluster_id");
	bool rewound =
		(heartbeat->cluster != 0 && cluster != heartbeat->cluster) ||
		etcd_revision(answer) < heartbeat->revision_seen ||
		etcd_number(pair_of(answer, 0), "mod_revision") < heartbeat->published_revision;

	heartbeat->cluster = cluster;
	heartbeat->revision_seen = etcd_revision(answer);
	if (!rewound)
		return 0;
	forget_report(heartbeat);
	text_error_set(heartbeat->fleet->etcd.error, "rewound", NULL,
		       "etcd has lost what this box last told it, as after a restore");
	return HEARTBEAT_REWOUND;
}

/* Sets the lease to 0 if it has ended. */
static int
keep_lease(struct heartbeat *heartbeat)
{
	json_t *answer;
	int ret = etcd_call(&heartbeat->fleet->etcd, "lease/keepalive",
			    json_pack("{sI}", "ID", (json_int_t)heartbeat->lease), &answer);

	if (ret == 0 && etcd_number(answer, "TTL") == 0) {
		heartbeat->lease = 0;
		heartbeat->claimed = false;
	}
	json_decref(answer);
	return ret;
}

/* It takes the key over from any follower before it, whose lease may not have ended yet. */
static int
claim_name(struct heartbeat *heartbeat)
{
	struct etcd *etcd = &heartbeat->fleet->etcd;
	json_t *answer = NULL;
	int ret = 0;

	if (heartbeat->lease == 0) {
		ret = etcd_call(etcd, "lease/grant", json_pack("{si}", "TTL", LEASE_S), &answer);
		heartbeat->lease = etcd_number(answer, "ID");
		json_decref(answer);
	}
	if (ret == 0)
		ret = etcd_call(etcd, "kv/put",
				json_pack("{sosI}", "key", own_key(heartbeat, KEY_LIVE), "lease",
					  (json_int_t)heartbeat->lease),
				NULL);
	heartbeat->claimed |= ret == 0;
	return ret;
}

/* Takes a unique name, because two boxes with one name would overwrite each other's reports. */
static int
give_way(struct heartbeat *heartbeat)
{
	size_t length = strcspn(heartbeat->name, "~");

	snprintf(heartbeat->name + length, sizeof(heartbeat->name) - length, "~%08x",
		 (unsigned)heartbeat->lease);
	forget_report(heartbeat);
	heartbeat->claimed = false;

	int ret = claim_name(heartbeat);

	if (ret == 0)
		text_error_set(
			heartbeat->fleet->etcd.error, "refused", NULL,
			"another follower has the name %.*s too; give each a --name of its own",
			(int)length, heartbeat->name);
	return ret ?: ETCD_REFUSED;
}

int
heartbeat_renew(struct heartbeat *heartbeat)
{
	json_t *answer;
	int ret = etcd_call(&heartbeat->fleet->etcd, "kv/txn",
			    json_pack("{s[{s{so}}{s{so}}]}", "success", "request_range", "key",
				      own_key(heartbeat, KEY_BOXES), "request_range", "key",
				      own_key(heartbeat, KEY_LIVE)),
			    &answer);
	int64_t holder = etcd_number(pair_of(answer, 1), "lease");
	bool taken = heartbeat->claimed && heartbeat->lease != 0 && holder != 0 &&
		     holder != heartbeat->lease;

	ret = ret ?: check_history(heartbeat, answer);
	json_decref(answer);
	if (ret == 0 && heartbeat->lease != 0)
		ret = keep_lease(heartbeat);
	if (ret == 0 && taken)
		return give_way(heartbeat);
	return ret == 0 && (heartbeat->lease == 0 || holder != heartbeat->lease)
		       ? claim_name(heartbeat)
		       : ret;
}

int
heartbeat_publish(struct heartbeat *heartbeat, const struct report *report)
{
	struct etcd *etcd = &heartbeat->fleet->etcd;
	json_t *members =
		json_pack("{sI sI sI sI sI ss}", "revision", (json_int_t)report->revision, "keys",
			  (json_int_t)report->keys, "refused", (json_int_t)report->refused,
			  "refused_revision", (json_int_t)report->refused_revision, "kept",
			  (json_int_t)report->kept, "error", report->error);
	char *text = json_dumps(members, JSON_COMPACT);
	json_t *answer = NULL;
	int ret = text == NULL ? text_out_of_memory(etcd->error) : 0;

	json_decref(members);
	if (ret < 0 || (heartbeat->published != NULL && strcmp(text, heartbeat->published) == 0)) {
		free(text);
		return ret;
	}
	ret = etcd_call(etcd, "kv/put",
			json_pack("{soso}", "key", own_key(heartbeat, KEY_BOXES), "value",
				  etcd_bytes(span_of(text))),
			&answer);
	free(heartbeat->published);
	heartbeat->published = NULL;
	if (ret == 0) {
		heartbeat->published = text;
		heartbeat->published_revision = etcd_revision(answer);
	} else {
		free(text);
	}
	json_decref(answer);
	return ret;
}

void
heartbeat_leave(struct heartbeat *heartbeat)
{
	if (heartbeat->lease != 0)
		etcd_call(&heartbeat->fleet->etcd, "lease/revoke",
			  json_pack("{sI}", "ID", (json_int_t)heartbeat->lease), NULL);
	heartbeat->lease = 0;
	heartbeat->claimed = false;
}
