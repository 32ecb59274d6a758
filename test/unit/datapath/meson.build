test('watermark', executable('test_watermark', 'test_watermark.c',
  dependencies: [cmocka_dep, fwd_datapath_dep]), suite: 'datapath')
test('member_health', executable('test_member_health', 'test_member_health.c',
  dependencies: [cmocka_dep, fwd_datapath_dep]), suite: 'datapath')
