# Everything here that is not named below is an example.
install_subdir('.',
  install_dir: get_option('datadir') / 'doc/emoma/examples',
  strip_directory: true,
  exclude_files: ['meson.build', 'completion.bash', 'emoma.service.in'],
)

configure_file(
  input: 'emoma.service.in',
  output: 'emoma.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: get_option('systemd_unit_dir'),
)

# bash-completion loads a file by the name of the command.
foreach program : ['emoma-bench', 'emoma-fwd', 'emomactl']
  install_data('completion.bash',
    rename: program,
    install_dir: get_option('datadir') / 'bash-completion/completions',
    install_mode: 'rw-r--r--',
  )
endforeach
