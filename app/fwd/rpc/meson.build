resolv_dep = meson.get_compiler('c').find_library('resolv') # for base64
fwd_rpc_deps = [fwd_control_dep, fwd_state_dep, fwd_datapath_dep, jansson_dep, resolv_dep]

fwd_rpc_dep = declare_dependency(
  link_with: static_library('fwd_rpc',
    'call.c', 'client.c', 'event_log.c', 'event_text.c', 'explanation.c', 'group_report.c',
    'listener.c', 'message.c', 'message_flaws.c',
    'message_plain.c', 'methods.c', 'params.c', 'publisher.c', 'reply.c', 'server.c', 'stats.c',
    'subscription.c', 'telemetry.c',
    dependencies: fwd_rpc_deps),
  dependencies: fwd_rpc_deps,
)
