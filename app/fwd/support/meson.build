fwd_support_dep = declare_dependency(
  link_with: static_library('fwd_support', 'buffer.c', 'folder.c', 'thread.c',
    include_directories: project_inc, dependencies: [dpdk_dep, threads_dep]),
  include_directories: project_inc,
  dependencies: [dpdk_dep, threads_dep],
)
