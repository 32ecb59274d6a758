fwd_startup_sources = files('check.c', 'eal.c', 'memory.c', 'notify.c', 'summary.c')
