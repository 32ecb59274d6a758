/* SPDX-License-Identifier: BSD-3-Clause */
/* What every sub-command uses. */
#ifndef BENCH_BENCH_H
#define BENCH_BENCH_H

#include "args.h"
#include "commands.h"
#include "eal.h"
#include "measure.h"
#include "report.h"
#include "say.h"

#endif
