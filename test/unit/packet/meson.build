test('packet',
  executable('test_packet', 'test_packet.c', dependencies: [cmocka_dep, packet_dep]),
  suite: 'packet',
)
