# For rte_seqcount and the like, which DPDK 22.11 still calls experimental.
fwd_datapath_base_dep = declare_dependency(
  compile_args: '-DALLOW_EXPERIMENTAL_API',
  dependencies: [
    dpdk_dep, numa_dep, threads_dep, emoma_dep, packet_dep, text_dep, fwd_log_dep, fwd_os_dep,
  ],
)

fwd_datapath_dep = declare_dependency(
  link_with: static_library('fwd_datapath',
    'assign.c', 'stage_act.c', 'stage_learn.c', 'stage_lookup.c', 'stage_parse.c',
    'stage_transmit.c', 'counters.c', 'datapath.c', 'device.c', 'driver.c', 'grace.c',
    'memif.c', 'monitor.c', 'peer_socket.c', 'mbuf_pool.c', 'port.c', 'port_plan.c',
    'report.c', 'worker.c',
    dependencies: fwd_datapath_base_dep),
  dependencies: fwd_datapath_base_dep,
)
