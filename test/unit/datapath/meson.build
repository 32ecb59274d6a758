test('pace', executable('test_pace', 'test_pace.c',
  dependencies: [cmocka_dep, fwd_datapath_dep]), suite: 'datapath')
