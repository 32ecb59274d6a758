fwd_log_dep = declare_dependency(
  link_with: static_library('fwd_log', 'log.c',
    include_directories: project_inc, dependencies: dpdk_dep),
  include_directories: project_inc,
  dependencies: dpdk_dep,
)
