subdir('unit/emoma')

if get_option('programs')
  subdir('unit/control')
  subdir('unit/datapath')
  subdir('unit/log')
  subdir('unit/packet')
  subdir('unit/rule')
  subdir('unit/store')
  subdir('faults')
  subdir('unit/config')
  if get_option('fuzz')
    subdir('fuzz')
  endif
endif
