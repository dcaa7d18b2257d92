support_dep = declare_dependency(
  link_with: static_library('support',
    'support/feed_shapes.cpp', 'support/frames.cpp', 'support/messages.cpp', 'support/properties.cpp',
    'support/random_messages.cpp', 'support/rig.cpp', 'support/sized_updates.cpp',
    dependencies: engine_dep, override_options: quick_to_build, build_by_default: false),
  dependencies: engine_dep,
)
ring_link_dep = declare_dependency(
  link_with: static_library('ring_link', 'support/ring_link.cpp',
    dependencies: [datapath_dep, dpdk], build_by_default: false),
  dependencies: [support_dep, datapath_dep, dpdk, cpp.find_library('rte_net_ring')],
)

simulation_dep = declare_dependency(
  link_with: static_library('simulation',
    'sim/box.cpp', 'sim/checks.cpp', 'sim/disturbances.cpp', 'sim/model_tcp.cpp', 'sim/network.cpp',
    'sim/promises.cpp', 'sim/schedule.cpp', 'sim/schedule_text.cpp', 'sim/shrink.cpp', 'sim/simulation.cpp',
    dependencies: support_dep, build_by_default: false),
  dependencies: support_dep,
)
simulate = executable('simulate', 'sim/main.cpp', dependencies: simulation_dep, build_by_default: false)
test('simulation', simulate, args: ['0', '5000'], timeout: 600)

unit_tests = executable('unit-tests',
  'sim/model_tcp.cpp',
  'support/heap.cpp',
  'support/model_link.cpp',
  'unit/bypass_test.cpp',
  'unit/datapath_test.cpp',
  'unit/eal_test.cpp',
  'unit/exit_gate_test.cpp',
  'unit/former_peers_test.cpp',
  'unit/frames_test.cpp',
  'unit/guard_test.cpp',
  'unit/hold_test.cpp',
  'unit/impostors_test.cpp',
  'unit/journal_test.cpp',
  'unit/limits_test.cpp',
  'unit/md5_test.cpp',
  'unit/offload_test.cpp',
  'unit/paste_test.cpp',
  'unit/prediction_test.cpp',
  'unit/properties_test.cpp',
  'unit/relay_state_test.cpp',
  'unit/relay_test.cpp',
  'unit/rewrite_sizes_test.cpp',
  'unit/rewrite_test.cpp',
  'unit/rules_test.cpp',
  'unit/shield_test.cpp',
  'unit/signatures_test.cpp',
  'unit/soak_test.cpp',
  'unit/steering_test.cpp',
  'unit/streams_test.cpp',
  'unit/watchdog_test.cpp',
  'unit/window_test.cpp',
  dependencies: [control_dep, ring_link_dep, dependency('gtest', main: true)],
  # Unoptimised, they build fastest. Under a sanitizer they would then run for longer than that saves.
  override_options: get_option('b_sanitize') == 'none' ? ['optimization=0'] : [],
  build_by_default: false,
)
test('unit', unit_tests, timeout: 600)

lwip = dependency('lwip', required: false, include_type: 'system')
if lwip.found()
  executable('lwip-pipe', 'lwip/pipe.cpp', dependencies: lwip, build_by_default: false)
endif

if get_option('fuzzers')
  fuzzers = []
  foreach name : ['control', 'files', 'frames', 'guard', 'hex', 'reassembly', 'rewrite', 'segments', 'validation']
    fuzzers += executable('fuzz-' + name, 'fuzz' / name + '.cpp',
      dependencies: [control_dep, simulation_dep], link_args: '-fsanitize=fuzzer', build_by_default: false)
  endforeach
  alias_target('fuzzers', fuzzers)
endif
