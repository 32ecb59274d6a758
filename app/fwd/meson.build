subdir('log')
subdir('support')
subdir('config')
subdir('datapath')
subdir('control')
subdir('state')
subdir('rpc')
subdir('manager')
subdir('startup')

emoma_fwd = executable('emoma-fwd', 'main.c', fwd_startup_sources,
  dependencies: [fwd_config_dep, fwd_datapath_dep, fwd_manager_dep],
  install: true,
)
