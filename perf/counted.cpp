#include "perf/counted.hpp"

#include <fmt/format.h>

#include "perf/player.hpp"

namespace bgpsieve::perf {
namespace {

/// Zero while the real clock is in use.
Nanos frame_clock = 0;

}  // namespace
}  // namespace bgpsieve::perf

// The linker's --wrap sets these names.
// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)
extern "C" int __real_clock_gettime(clockid_t clock, timespec* time);
extern "C" int __wrap_clock_gettime(clockid_t clock, timespec* time) {
  const bgpsieve::Nanos now = bgpsieve::perf::frame_clock;
  if (now == 0) return __real_clock_gettime(clock, time);
  *time = {now / bgpsieve::kSecond, now % bgpsieve::kSecond};
  return 0;
}
// NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp,readability-identifier-naming)

extern "C" [[gnu::noinline]] void count_mark() { asm volatile(""); }

namespace bgpsieve::perf {

void count_frames_on_clock(size_t frames) {
  if (frame_clock != 0) frame_clock += static_cast<Nanos>(frames) * kMicrosecond;
}

void play_for_callgrind(const Workload& workload) {
  const std::array<std::pair<std::string_view, Scenario>, 4> scenarios{{
      {"monitor", {}},
      {"scrub", {.mode = Mode::scrub}},
      {"scrub_md5", {.mode = Mode::scrub, .has_md5 = true}},
      {"small_frames", {.shape = shortened, .segments = Segments::one_update}},
  }};
  test::start_dpdk();
  frame_clock = 1000 * kSecond;
  for (auto [name, scenario] : scenarios) {
    scenario.kernel = "avx2";
    Player player(workload, scenario);
    player.open();
    count_mark();
    player.send_updates();
    count_mark();
    fmt::print(R"({{"name":"worker/{}","messages":{}}})"
               "\n",
               name, player.workload().messages);
  }
}

}  // namespace bgpsieve::perf
