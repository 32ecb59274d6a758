fwd_ports_deps = [containers_dep, emoma_dep, packet_dep, rule_dep, fwd_drivers_dep]

fwd_ports_dep = declare_dependency(
  link_with: static_library('fwd_ports',
    'dumpcap.c', 'mbuf_pool.c', 'port.c', 'port_plan.c', 'port_report.c', 'port_set.c', 'redial.c',
    dependencies: fwd_ports_deps),
  dependencies: fwd_ports_deps,
)
