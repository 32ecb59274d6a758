test('watermark', executable('test_watermark', 'test_watermark.c',
  dependencies: [cmocka_dep, fwd_datapath_dep]), suite: 'datapath')
