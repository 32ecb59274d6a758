fwd_os_deps = [threads_dep, fwd_log_dep]

fwd_os_dep = declare_dependency(
  link_with: static_library('fwd_os',
    'folder.c', 'free_memory.c', 'interpose.c', 'interrupt_thread.c', 'thread.c',
    dependencies: fwd_os_deps),
  dependencies: fwd_os_deps,
)
