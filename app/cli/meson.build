cli_dep = declare_dependency(
  link_with: static_library('cli',
    'client.c', 'difference.c', 'invocation.c', 'listing.c', 'printable.c', 'progress.c',
    'rule_files.c', 'usage.c',
    dependencies: rule_dep),
  dependencies: rule_dep,
)
