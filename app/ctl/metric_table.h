/* SPDX-License-Identifier: BSD-3-Clause */
/* Maps the members of `stats` to Prometheus metrics. */
#ifndef CTL_METRIC_TABLE_H
#define CTL_METRIC_TABLE_H

#include <jansson.h>

/* A name that ends in _total is a counter, and any other a gauge. */
struct metric {
	const char *name; /* after "emoma_" */
	const char *member; /* or NULL, with `derive` */
	const char *help;
	const char *label; /* the member is an object, and its keys are this label's values */
	double (*derive)(const json_t *row);
};

/* The metrics of one member of `stats`. */
struct metric_group {
	const char *member; /* NULL: the top level */
	const char *label; /* the member has many rows, told apart by this label; or NULL */
	const struct metric *metrics; /* ends with a NULL name */
};

/* Ends with NULL metrics. */
extern const struct metric_group metric_groups[];

/* For each member of each of `groups`. Ends with a NULL name. */
extern const struct metric member_metrics[];

#endif
