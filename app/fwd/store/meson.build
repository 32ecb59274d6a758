fwd_store_deps = [dpdk_dep, numa_dep, emoma_dep, rule_dep, fwd_os_dep]

fwd_store_dep = declare_dependency(
  link_with: static_library('fwd_store',
    'actions.c', 'clock.c', 'fdb.c', 'heavy_flows.c', 'index_pool.c', 'store_events.c', 'placement.c',
    'prefixes.c', 'records.c',
    'refusal.c', 'sizing.c', 'store.c', 'store_create.c', 'timers.c', 'tracking.c',
    dependencies: fwd_store_deps),
  dependencies: fwd_store_deps,
)
