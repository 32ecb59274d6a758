subdir('log')
subdir('datapath')
