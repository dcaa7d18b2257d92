# Everything that runs for each packet. Each folder includes only those before it:
# base, packet, tcp, bgp, simd, session, match, guard, journal, engine/policy, engine/reports, engine/flows, engine/stages, engine/quarantine, engine/upkeep, engine, bypass, dpdk.

validator_sources = files(
  'bgp/as_path.cpp',
  'bgp/assess.cpp',
  'bgp/attribute_values.cpp',
  'bgp/attributes.cpp',
  'bgp/bgp2.cpp',
  'bgp/bgpsec.cpp',
  'bgp/multicast_attributes.cpp',
  'bgp/next_hop.cpp',
  'bgp/nlri.cpp',
  'bgp/notification.cpp',
  'bgp/open.cpp',
  'bgp/prefix_sid.cpp',
  'bgp/route_refresh.cpp',
  'bgp/tunnel_encapsulation.cpp',
  'bgp/update.cpp',
  'bgp/validate.cpp',
)

engine_sources = files(
  'base/memory.cpp',
  'packet/compose.cpp',
  'packet/decode.cpp',
  'packet/fragments.cpp',
  'packet/link_layer.cpp',
  'packet/md5.cpp',
  'packet/mirror.cpp',
  'packet/offload.cpp',
  'tcp/connection.cpp',
  'tcp/page_store.cpp',
  'tcp/quarantine.cpp',
  'tcp/sender.cpp',
  'tcp/signer.cpp',
  'tcp/stream.cpp',
  'simd/avx2.cpp',
  'simd/avx512.cpp',
  'simd/kernel.cpp',
  'simd/scalar.cpp',
  'session/framer.cpp',
  'session/interpreter.cpp',
  'session/negotiation.cpp',
  'session/session.cpp',
  'match/as_filter.cpp',
  'match/literal_filter.cpp',
  'match/path_text.cpp',
  'match/pattern.cpp',
  'match/scanner.cpp',
  'match/signatures.cpp',
  'guard/injector.cpp',
  'guard/progress_watchdog.cpp',
  'guard/relay.cpp',
  'guard/relay_timers.cpp',
  'guard/rewrite.cpp',
  'guard/rewrite_check.cpp',
  'guard/rewrite_routes.cpp',
  'guard/rewrite_withdrawal.cpp',
  'guard/teardown.cpp',
  'guard/trial.cpp',
  'journal/context.cpp',
  'journal/reader.cpp',
  'journal/writer.cpp',
  'engine/flow_pipeline.cpp',
  'engine/flows/flow_findings.cpp',
  'engine/flows/flow_journal.cpp',
  'engine/flows/flow_status.cpp',
  'engine/flows/flow_table.cpp',
  'engine/log_pipeline.cpp',
  'engine/policy/former_peers.cpp',
  'engine/policy/policy.cpp',
  'engine/quarantine/admission.cpp',
  'engine/quarantine/reconcile.cpp',
  'engine/quarantine/set_aside.cpp',
  'engine/quarantine/stream_moves.cpp',
  'engine/reports/channel.cpp',
  'engine/reports/recorder.cpp',
  'engine/second_look.cpp',
  'engine/segment_path.cpp',
  'engine/stages/exit_gate.cpp',
  'engine/stages/guard_control.cpp',
  'engine/stages/hold_stage.cpp',
  'engine/stages/message_stage.cpp',
  'engine/stages/release_stage.cpp',
  'engine/stages/track_stage.cpp',
  'engine/stages/verdict_stage.cpp',
  'engine/upkeep/flow_aging.cpp',
  'engine/upkeep/flow_policy.cpp',
  'engine/upkeep/flow_restore.cpp',
  'bypass/broker.cpp',
  'bypass/owed_streams.cpp',
  'bypass/shared_area.cpp',
)

# Flow has members with private parts, but no virtual ones, so their offsets are well defined.
add_project_arguments('-Wno-invalid-offsetof', language: 'cpp')
# Only MD5 comes from libcrypto, and loading the whole of it would be a sixth of every command's start.
engine_needs = [dependency('libhs', include_type: 'system'), dependency('libcrypto', static: true), dependency('threads')]
# A segment passes through some dozens of small functions. GCC's own limits leave them calls, which costs a tenth.
inline_more = cpp.get_id() != 'gcc' ? [] : ['--param=max-inline-insns-auto=200', '--param=max-inline-insns-single=400',
  '--param=inline-unit-growth=300']
engine_dep = declare_dependency(
  link_with: static_library('engine', validator_sources, engine_sources,
    include_directories: includes, dependencies: engine_needs, cpp_args: inline_more, pic: false),
  include_directories: includes,
  dependencies: engine_needs,
)

dpdk = dependency('libdpdk', version: '>=22.11', include_type: 'system')
fmt = dependency('fmt')
datapath_sources = files(
  'dpdk/bypass_lane.cpp',
  'dpdk/bypass_path.cpp',
  'dpdk/bypass_worker.cpp',
  'dpdk/datapath.cpp',
  'dpdk/eal.cpp',
  'dpdk/egress.cpp',
  'dpdk/fabric.cpp',
  'dpdk/flow_steering.cpp',
  'dpdk/kernel_interface.cpp',
  'dpdk/packet_receiver.cpp',
  'dpdk/packet_sender.cpp',
  'dpdk/packet_socket.cpp',
  'dpdk/port.cpp',
  'dpdk/port_device.cpp',
  'dpdk/port_sockets.cpp',
  'dpdk/port_spec.cpp',
  'dpdk/socket_steering.cpp',
  'dpdk/worker.cpp',
)
datapath_needs = [engine_dep, fmt]

# Its users get DPDK's libraries but not its headers.
datapath_dep = declare_dependency(
  link_with: static_library('datapath', datapath_sources, dependencies: [datapath_needs, dpdk], pic: false),
  dependencies: [datapath_needs, dpdk.partial_dependency(link_args: true)],
)
