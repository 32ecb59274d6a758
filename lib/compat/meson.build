compat_dep = declare_dependency(
  link_with: static_library('compat', 'dpdk_compat.c',
    include_directories: project_inc, dependencies: dpdk_dep),
  include_directories: project_inc,
  dependencies: dpdk_dep,
)
