containers_dep = declare_dependency(
  link_with: static_library('containers', 'buffer.c', 'scratch_file.c', include_directories: project_inc),
  include_directories: project_inc,
)
