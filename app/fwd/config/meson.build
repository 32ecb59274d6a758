fwd_config_dep = declare_dependency(
  link_with: static_library('fwd_config',
    'file.c', 'flags.c', 'map.c', 'options.c', 'store.c', 'table.c',
    dependencies: [rule_dep, emoma_dep]),
  dependencies: [rule_dep, emoma_dep],
)
