fwd_manager_deps = [fwd_control_dep, fwd_state_dep, fwd_rpc_dep]

fwd_manager_dep = declare_dependency(
  link_with: static_library('fwd_manager', 'manager.c', 'preload.c', dependencies: fwd_manager_deps),
  dependencies: fwd_manager_deps,
)
