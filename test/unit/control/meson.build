test('admission', executable('test_admission', 'test_admission.c',
  dependencies: [cmocka_dep, fwd_control_dep]), suite: 'control')
