rule_testing_dep = declare_dependency(include_directories: '.', dependencies: cmocka_dep)

foreach name : ['file', 'rule']
  test('rule-' + name,
    executable('test_' + name, 'test_@0@.c'.format(name),
      dependencies: [rule_testing_dep, rule_dep]),
    suite: 'rule',
    timeout: 120,
  )
endforeach
