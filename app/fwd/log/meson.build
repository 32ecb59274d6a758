fwd_log_deps = [compat_dep, containers_dep]

fwd_log_dep = declare_dependency(
  link_with: static_library('fwd_log',
    'log.c', 'log_stream.c',
    dependencies: fwd_log_deps),
  dependencies: fwd_log_deps,
)
