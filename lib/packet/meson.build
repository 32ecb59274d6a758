packet_sources = files('packet_parse.c', 'rewrite.c')

# Of DPDK it uses the header definitions only.
packet_headers_dep = declare_dependency(
  include_directories: project_inc,
  dependencies: dpdk_dep.partial_dependency(compile_args: true, includes: true),
)

packet_dep = declare_dependency(
  link_with: static_library('packet', packet_sources, dependencies: packet_headers_dep),
  dependencies: packet_headers_dep,
)
