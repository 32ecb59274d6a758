fwd_ports_deps = [fwd_config_dep, containers_dep, emoma_dep, packet_dep, rule_dep, fwd_drivers_dep]

fwd_ports_dep = declare_dependency(
  link_with: static_library('fwd_ports',
    'dumpcap.c', 'groups.c', 'mbuf_pool.c', 'pci_slot.c', 'port.c', 'port_device.c', 'port_events.c',
    'port_find.c', 'port_monitor.c', 'port_naming.c', 'port_plan.c', 'port_recovery.c',
    'port_report.c', 'port_set.c', 'port_watch.c', 'telemetry_guard.c',
    dependencies: fwd_ports_deps),
  dependencies: fwd_ports_deps,
)
