fwd_drivers_deps = [driver_libraries, compat_dep, containers_dep, text_dep, fwd_log_dep, fwd_os_dep]

fwd_drivers_dep = declare_dependency(
  link_with: static_library('fwd_drivers',
    'af_packet.c', 'af_xdp.c', 'bnxt.c', 'bonding.c', 'device_args.c', 'driver_table.c', 'ena.c',
    'gve.c', 'iavf.c', 'interface.c', 'ixgbe.c', 'link.c', 'memif.c', 'memif_handshake.c', 'mlx5.c',
    'override_check.c', 'packet_ring.c', 'pcap.c', 'quiesce.c', 'stale_socket.c', 'vhost.c',
    'vmxnet3.c', 'xdp_sockets.c',
    dependencies: fwd_drivers_deps),
  dependencies: fwd_drivers_deps,
)
