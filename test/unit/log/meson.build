test('log', executable('test_log', 'test_log.c', dependencies: [cmocka_dep, fwd_log_dep]), suite: 'log')
