fwd_datapath_deps = [numa_dep, fwd_ports_dep]

fwd_datapath_dep = declare_dependency(
  link_with: static_library('fwd_datapath',
    'assign.c', 'counters.c', 'datapath.c', 'injection.c', 'miss_feed.c', 'trace.c',
    'longest_prefix.c', 'stage_address.c', 'traffic_monitor.c',
    'heartbeat.c', 'member_health.c', 'member_monitor.c', 'stage_steer.c',
    'watermark.c', 'report.c', 'worker_port.c',
    'stage_act.c', 'stage_count.c', 'stage_learn.c', 'stage_lookup.c', 'stage_parse.c',
    'stage_retag.c', 'stage_track.c', 'stage_transmit.c', 'worker.c',
    dependencies: fwd_datapath_deps),
  dependencies: fwd_datapath_deps,
)
