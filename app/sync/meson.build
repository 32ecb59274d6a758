# The other programs build without it.
curl_dep = dependency('libcurl', required: false)
if curl_dep.found()
  executable('emoma-sync',
    'forwarder.c', 'changes.c', 'entry.c', 'etcd.c', 'fleet.c', 'follow.c', 'layout.c', 'list_rules.c',
    'main.c', 'heartbeat.c', 'range.c', 'status.c', 'txn.c', 'watch.c', 'write.c',
    dependencies: [cli_dep, curl_dep, cc.find_library('resolv')],
    install: true,
  )
endif
