project('bgpsieve', 'cpp',
  version: '1.2.0',
  meson_version: '>=1.0',
  # Headers are most of the compiler's work, so each target is one unit. The hot path then also inlines across files.
  default_options: ['cpp_std=c++20', 'optimization=2', 'debug=false', 'warning_level=2', 'unity=on', 'unity_size=64',
    'b_pch=false'],
)

cpp = meson.get_compiler('cpp')
add_project_arguments(
  '-Wshadow', '-Wconversion', '-Wno-sign-conversion', '-Wno-non-virtual-dtor',
  '-DBGPSIEVE_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp',
)
if cpp.get_id() == 'gcc' and cpp.version().version_compare('<13')
  # It sees an overlap in every concatenation of a literal and a std::string (GCC bug 105651).
  add_project_arguments('-Wno-restrict', language: 'cpp')
endif
if get_option('b_sanitize') == 'none'
  # Meson 1.7 turns the C++ library's bounds checks on, and 1.0 does not. The hot path is measured without them.
  add_project_arguments('-U_GLIBCXX_ASSERTIONS', language: 'cpp')
endif
# Code off the hot path builds in half the time this way.
quick_to_build = get_option('optimization') in ['2', '3'] ? ['optimization=1'] : []
# scripts/count tells the stages of the hot path apart by source file. The instructions are the same without it.
line_tables = get_option('debug') ? [] : ['-g1']
if get_option('fuzzers')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'cpp')
endif

# Private headers are included by their path from the top, so that an include shows which way it runs.
includes = include_directories('.', 'include')

subdir('dataplane')
subdir('control')
subdir('deploy')
if get_option('tests')
  subdir('tests')
  subdir('perf')
endif

bgpsieve = executable('bgpsieve', 'control/main.cpp',
  dependencies: [control_dep, dependency('CLI11', include_type: 'system')],
  # The af_packet driver must find this program's setsockopt(); see dataplane/dpdk/packet_socket.hpp.
  link_args: '-Wl,--export-dynamic-symbol=setsockopt',
  override_options: quick_to_build,
  install: true,
)

# The validator alone, for other programs. It needs nothing but the C++ library.
validator = shared_library('bgpsieve', validator_sources,
  include_directories: includes,
  gnu_symbol_visibility: 'inlineshidden',
  override_options: ['b_lundef=false'],
  version: meson.project_version(),
  install: true,
)
# Without the tests, which ninja's `all` builds too.
alias_target('product', bgpsieve, validator)
install_headers('include/bgpsieve/validate.hpp', subdir: 'bgpsieve')
import('pkgconfig').generate(validator, description: 'Validates BGP messages (C++20)')
