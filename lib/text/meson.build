text_dep = declare_dependency(
  link_with: static_library('text', 'csv.c', 'error.c', 'input.c', 'json.c', 'span.c', 'value.c',
    include_directories: project_inc, dependencies: jansson_dep),
  include_directories: project_inc,
  dependencies: jansson_dep,
)
