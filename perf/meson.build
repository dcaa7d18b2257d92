executable('bgpsieve-bench',
  'counted.cpp', 'generate.cpp', 'load.cpp', 'main.cpp', 'nic.cpp', 'player.cpp', 'scenario.cpp', 'transit.cpp',
  'two_processes.cpp', 'validation.cpp', 'worker.cpp', 'workload.cpp',
  dependencies: [control_dep, ring_link_dep, dependency('benchmark')],
  cpp_args: line_tables,
  link_args: '-Wl,--wrap=clock_gettime',  # See counted.hpp.
  build_by_default: false,
)
