rule_dep = declare_dependency(
  link_with: static_library('rule',
    'address.c', 'column.c', 'conflicts.c', 'csv_header.c', 'lint.c', 'draft.c', 'field.c',
    'diagnostics.c', 'format.c', 'group_names.c', 'line_kind.c', 'may_be_rule.c', 'port_names.c', 'read_conntrack.c', 'read_csv.c', 'read_json.c',
    'read_l3fwd.c', 'read_words.c', 'reader.c', 'row.c', 'rule.c', 'rule_file.c', 'rule_parse.c',
    'address_list.c', 'list_dialect.c', 'list_entry.c', 'list_layout.c',
    'read_ipset.c', 'read_json_list.c', 'read_text_list.c',
    'plan.c', 'room.c', 'rule_set.c',
    dependencies: [containers_dep, text_dep]),
  dependencies: [containers_dep, text_dep],
)
