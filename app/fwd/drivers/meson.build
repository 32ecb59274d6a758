# The table of drivers. Row NAME stands for NAME.c, which defines `const struct driver NAME_driver`.
drivers = [
  'af_packet',
  'af_xdp',
  'bnxt',
  'bonding',
  'e1000',
  'ena',
  'gve',
  'i40e',
  'iavf',
  'igb',
  'igb_vf',
  'ixgbe',
  'ixgbe_vf',
  'memif',
  'mlx5',
  'null',
  'pcap',
  'ring',
  'tap',
  'vhost',
  'virtio',
  'virtio_user',
  'vmxnet3',
]

driver_sources = [
  'device.c', 'device_args.c', 'driver_table.c', 'interface.c', 'link.c', 'memif_handshake.c',
  'override_check.c', 'packet_ring.c', 'quiesce.c', 'stale_socket.c', 'xdp_sockets.c',
]
each_driver = '-DEACH_DRIVER='
foreach name : drivers
  driver_sources += name + '.c'
  each_driver += 'DRIVER(@0@)'.format(name)
endforeach

fwd_drivers_deps = [driver_libraries, compat_dep, containers_dep, text_dep, fwd_log_dep, fwd_os_dep]

fwd_drivers_dep = declare_dependency(
  link_with: static_library('fwd_drivers', driver_sources,
    c_args: each_driver, dependencies: fwd_drivers_deps),
  dependencies: fwd_drivers_deps,
)
