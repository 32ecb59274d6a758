emoma_sources = files(
  'invariant.c', 'create.c', 'insert.c', 'inspect.c', 'lookahead.c', 'maintain.c', 'allocator.c',
  'overtake.c', 'path.c', 'path_portable.c', 'resize.c', 'scan.c', 'cell_write.c', 'update.c',
  'walk.c',
)

# Only these files may use the wider instructions; path.c checks the CPU before it calls them.
emoma_vector_paths = {}
emoma_args = []
if host_machine.cpu_family() == 'x86_64'
  avx2_args = ['-mavx2', '-maes', '-mbmi', '-mbmi2']
  emoma_vector_paths = {
    'avx2': [files('path_avx2.c'), avx2_args],
    'avx512': [
      files('path_avx512.c'),
      avx2_args + ['-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl', '-mvaes'],
    ],
  }
  # ThreadSanitizer would take their loads of a bucket, which cannot be atomic, for races.
  if get_option('b_sanitize') == 'thread'
    emoma_vector_paths = {}
  else
    emoma_args += '-DHAVE_X86_PATHS'
  endif
  # DPDK asks for no less.
  emoma_args += '-mpopcnt'
elif host_machine.cpu_family() == 'aarch64' and get_option('b_sanitize') != 'thread'
  emoma_vector_paths = {'neon': [files('path_neon.c'), ['-march=armv8-a+crypto']]}
  emoma_args += '-DHAVE_NEON_PATH'
endif

emoma_parts = []
foreach name, path : emoma_vector_paths + {'core': [emoma_sources, []]}
  emoma_parts += static_library('emoma_' + name, path[0],
    c_args: emoma_args + path[1],
    include_directories: project_inc,
    gnu_symbol_visibility: 'hidden',
    pic: true,
  ).extract_all_objects(recursive: false)
endforeach

emoma_dep = declare_dependency(
  link_with: static_library('emoma_static', objects: emoma_parts),
  include_directories: project_inc,
  dependencies: numa_dep,
)

libemoma = shared_library('emoma',
  objects: emoma_parts,
  dependencies: numa_dep,
  version: '1.2.0',
  install: true,
)
install_headers('emoma.h')
import('pkgconfig').generate(libemoma,
  description: 'Exact-match table whose lookups read one bucket',
)
