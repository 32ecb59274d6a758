# Everything here that is not named below is an example.
install_subdir('.',
  install_dir: get_option('datadir') / 'doc/emoma/examples',
  strip_directory: true,
  exclude_files: ['meson.build', 'completion.bash', 'emoma.service.in', 'emoma-sync.service.in'],
)
# The manual links to the examples by this folder's name.
install_symlink('config', pointing_to: 'examples', install_dir: get_option('datadir') / 'doc/emoma')

foreach unit : ['emoma.service'] + (curl_dep.found() ? ['emoma-sync.service'] : [])
  configure_file(
    input: unit + '.in',
    output: unit,
    configuration: {'bindir': get_option('prefix') / get_option('bindir')},
    install_dir: get_option('systemd_unit_dir'),
  )
endforeach

# bash-completion loads a file by the name of the command.
foreach program : ['emoma-bench', 'emoma-fwd', 'emomactl'] + (curl_dep.found() ? ['emoma-sync'] : [])
  install_data('completion.bash',
    rename: program,
    install_dir: get_option('datadir') / 'bash-completion/completions',
    install_mode: 'rw-r--r--',
  )
endforeach
