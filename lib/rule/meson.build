rule_dep = declare_dependency(
  link_with: static_library('rule',
    'address.c', 'draft.c', 'field.c', 'rule_file.c', 'format.c', 'rule_parse.c', 'read_csv.c',
    'port_names.c', 'read_json.c', 'read_l3fwd.c', 'reader.c', 'rule.c',
    dependencies: text_dep),
  dependencies: text_dep,
)
