fwd_startup_sources = files('config_check.c', 'eal.c', 'memory_budget.c', 'notify.c', 'summary.c')
