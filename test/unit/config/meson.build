test('options',
  executable('test_options', 'test_options.c', dependencies: [rule_testing_dep, fwd_config_dep]),
  suite: 'config',
)
