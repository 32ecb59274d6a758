subdir('man')

# It lies below the README as it does here, so that the links work.
install_subdir('.',
  install_dir: get_option('datadir') / 'doc/emoma/docs',
  strip_directory: true,
  exclude_directories: 'man',
  exclude_files: 'meson.build',
)
