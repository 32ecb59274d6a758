foreach name : ['records', 'store', 'time']
  test(name, executable('test_' + name, 'test_' + name + '.c',
    dependencies: [cmocka_dep, fwd_store_dep]), suite: 'store')
endforeach

test('prefixes', executable('test_prefixes', 'test_prefixes.c',
  dependencies: [cmocka_dep, fwd_store_dep, fwd_datapath_dep, threads_dep]), suite: 'store', timeout: 120)
