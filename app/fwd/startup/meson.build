fwd_startup_deps = [fwd_config_dep, fwd_datapath_dep, fwd_rpc_dep]

fwd_startup_dep = declare_dependency(
  link_with: static_library('fwd_startup',
    'config_check.c', 'control_plane.c', 'eal.c', 'eal_words.c', 'iface_words.c', 'memory_budget.c',
    'notify.c', 'preload.c', 'reload.c', 'reload_plan.c', 'rights.c', 'rule_digest.c', 'summary.c',
    dependencies: fwd_startup_deps),
  dependencies: fwd_startup_deps,
)
