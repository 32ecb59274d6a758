# scripts/fuzz builds and runs these. Target NAME is fuzz_NAME.c, and starts from the files in
# seeds/NAME/ and the words in NAME.dict, where those exist.
fuzz_targets = {
  'config': [fwd_config_dep],
  'journal': [fwd_state_dep],
  'request': [fwd_rpc_dep],
  'packet': [packet_dep],
  'rules': [rule_dep],
}

foreach name, dependencies : fuzz_targets
  executable('fuzz_' + name, 'fuzz_@0@.c'.format(name),
    dependencies: dependencies,
    link_args: '-fsanitize=fuzzer',
  )
endforeach
