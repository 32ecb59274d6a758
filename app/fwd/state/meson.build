fwd_state_deps = [fwd_control_dep, fwd_log_dep, fwd_support_dep]

fwd_state_dep = declare_dependency(
  link_with: static_library('fwd_state',
    'bytes.c', 'codec.c', 'compaction.c', 'state_files.c', 'frame.c', 'journal.c', 'replay.c',
    'restore.c', 'snapshot.c', 'state.c',
    dependencies: fwd_state_deps),
  dependencies: fwd_state_deps,
)
