subdir('unit/emoma')

if get_option('programs')
  subdir('unit/packet')
  subdir('unit/rule')
  if get_option('fuzz')
    subdir('fuzz')
  endif
endif
