fwd_control_deps = [dpdk_dep, numa_dep, threads_dep, emoma_dep, rule_dep]

fwd_control_dep = declare_dependency(
  link_with: static_library('fwd_control',
    'actions.c', 'admission.c', 'apply.c', 'clock.c', 'control.c', 'figures.c', 'hosts.c',
    'mailbox.c', 'placement.c', 'index_pool.c', 'records.c', 'refusal.c', 'store.c', 'store_create.c',
    'timers.c', 'upkeep.c',
    include_directories: project_inc, dependencies: fwd_control_deps),
  include_directories: project_inc,
  dependencies: fwd_control_deps,
)
