emomactl = executable('emomactl',
  'command.c', 'edit.c', 'explain.c', 'grid.c', 'info.c', 'list.c', 'load.c', 'main.c', 'members.c',
  'metric_table.c', 'metrics.c', 'replace.c', 'resize_tables.c', 'source.c', 'spool.c', 'stats.c',
  'top.c', 'transfer.c', 'watch_events.c',
  dependencies: cli_dep,
  install: true,
)
