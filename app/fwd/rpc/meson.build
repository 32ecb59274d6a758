fwd_rpc_deps = [fwd_control_dep, fwd_state_dep, fwd_datapath_dep, jansson_dep]

fwd_rpc_dep = declare_dependency(
  link_with: static_library('fwd_rpc',
    'call.c', 'client.c', 'listener.c', 'message.c', 'message_flaws.c',
    'message_plain.c', 'methods.c', 'params.c',
    'reply.c', 'server.c', 'stats.c', 'telemetry.c',
    dependencies: fwd_rpc_deps),
  dependencies: fwd_rpc_deps,
)
