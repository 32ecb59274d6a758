project('emoma', 'c',
  version: '0.2.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.0',
  default_options: ['c_std=gnu11', 'warning_level=2', 'optimization=3', 'debug=true'],
)

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DEMOMA_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes',
  language: 'c',
)

# DPDK's -march=corei7 would also tune for that CPU. Loops over a mask then use BSF, which makes each
# turn wait for the one before.
if host_machine.cpu_family() == 'x86_64'
  add_project_arguments('-mtune=generic', language: 'c')
endif

cc = meson.get_compiler('c')
threads_dep = dependency('threads')
numa_dep = dependency('numa')
math_dep = cc.find_library('m')
cmocka_dep = dependency('cmocka', required: get_option('tests'))

# Headers are included by folder: "rule/rule.h", "fwd/tables/tables.h".
project_inc = include_directories('lib', 'app')

subdir('lib/emoma')

if get_option('programs')
  dpdk_dep = declare_dependency(
    # For rte_seqcount and the like, which DPDK 22.11 still calls experimental.
    compile_args: '-DALLOW_EXPERIMENTAL_API',
    dependencies: dependency('libdpdk', version: '>=22.11', include_type: 'system'),
  )
  driver_libraries = []
  foreach name : ['libbpf', 'libmnl', 'libpcap', 'libxdp']
    driver_libraries += dependency(name, include_type: 'system')
  endforeach
  jansson_dep = dependency('jansson', version: '>=2.14')

  subdir('lib/containers')
  subdir('lib/compat')
  subdir('lib/packet')
  subdir('lib/text')
  subdir('lib/rule')
  subdir('app/fwd')
  subdir('app/cli')
  subdir('app/ctl')
  subdir('app/sync')
  subdir('app/bench')
  subdir('config')
  subdir('docs')
  install_data('CONTRIBUTING.md', 'LICENSE', 'README.md',
    install_dir: get_option('datadir') / 'doc/emoma')
endif

if cmocka_dep.found()
  subdir('test')
endif
