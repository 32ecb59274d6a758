fwd_control_deps = [threads_dep, fwd_store_dep]

fwd_control_dep = declare_dependency(
  link_with: static_library('fwd_control',
    'admission.c', 'apply.c', 'control.c', 'timeout_restart.c', 'control_stats.c', 'reservations.c', 'mailbox.c',
    'outbox.c', 'resizer.c', 'top_flows.c', 'upkeep.c',
    dependencies: fwd_control_deps),
  dependencies: fwd_control_deps,
)
