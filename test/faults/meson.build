# For the end-to-end tests.
shared_module('clock_faults', 'clock.c', override_options: 'b_sanitize=none')
shared_module('disk_faults', 'disk.c', override_options: 'b_sanitize=none')
shared_module('nic_faults', 'nic.c', dependencies: dpdk_dep, override_options: 'b_sanitize=none')

executable('emoma-fwd-faults', 'table.c',
  objects: emoma_fwd.extract_all_objects(recursive: false),
  dependencies: fwd_startup_dep,
  link_args: ['-Wl,--wrap=emoma_insert,--wrap=emoma_delete,--wrap=emoma_lookup_many',
    '-Wl,--wrap=emoma_change_many,--wrap=emoma_lookup_hits,--wrap=packet_dec_ttl'],
)

# Its own store_create.c comes before the one in the library.
executable('emoma-fwd-small-pools', meson.project_source_root() / 'app/fwd/store/store_create.c',
  objects: emoma_fwd.extract_all_objects(recursive: false),
  dependencies: fwd_startup_dep,
  c_args: '-DPOOL_LIMIT=40',
)
