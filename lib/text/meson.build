text_deps = [jansson_dep, dependency('zlib', include_type: 'system')]

text_dep = declare_dependency(
  link_with: static_library('text',
    'csv.c', 'error.c', 'gunzip.c', 'input.c', 'json.c', 'span.c', 'value.c',
    include_directories: project_inc, dependencies: text_deps),
  include_directories: project_inc,
  dependencies: text_deps,
)
