fwd_config_dep = declare_dependency(
  link_with: static_library('fwd_config',
    'config_file.c', 'flags.c', 'miss_option.c', 'queue_map.c', 'options.c', 'option_value.c', 'option_table.c',
    'port_words.c', 'topology.c',
    dependencies: [rule_dep, emoma_dep]),
  dependencies: [rule_dep, emoma_dep],
)
