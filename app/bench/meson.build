bench_args = emoma_args
bench_parts = []

if emoma_args.contains('-DHAVE_X86_PATHS')
  foreach name, path : emoma_vector_paths
    bench_parts += static_library('two_read_' + name, 'two_read_@0@.c'.format(name),
      c_args: path[1],
      include_directories: project_inc,
      dependencies: jansson_dep,
    )
  endforeach
endif

if (add_languages('cpp', required: false, native: false)
    and meson.get_compiler('cpp').has_header('boost/unordered/unordered_flat_map.hpp'))
  bench_args += '-DHAVE_FLAT_MAP'
  bench_parts += static_library('flat_map', 'contender_boost.cc',
    cpp_args: '-DNDEBUG',
    include_directories: project_inc,
    dependencies: jansson_dep,
  )
endif

executable('emoma-bench',
  'addresses.c',
  'args.c',
  'contender.c',
  'contender_baseline.c',
  'contender_floor.c',
  'contender_rte_hash.c',
  'eal.c',
  'fib.c',
  'forward.c',
  'growth.c',
  'jansson.c',
  'live.c',
  'lookup.c',
  'main.c',
  'measure.c',
  'new_flows.c',
  'paper/experiments.c',
  'paper/model.c',
  'paper/trial.c',
  'passes.c',
  'prefix_list.c',
  'report.c',
  'rig.c',
  'scenario.c',
  'second_cpu.c',
  'update.c',
  'workload.c',
  c_args: bench_args,
  link_with: bench_parts,
  include_directories: project_inc,
  dependencies: [dpdk_dep, emoma_dep, fwd_rpc_dep, fwd_config_dep, jansson_dep, math_dep, threads_dep,
                 dependency('dl')],
  install: true,
)

subdir('traffic')
