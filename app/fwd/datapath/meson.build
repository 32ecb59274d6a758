fwd_datapath_deps = [dpdk_dep, fwd_log_dep]

fwd_datapath_dep = declare_dependency(
  link_with: static_library('fwd_datapath', 'counters.c',
    include_directories: project_inc, dependencies: fwd_datapath_deps),
  include_directories: project_inc,
  dependencies: fwd_datapath_deps,
)
