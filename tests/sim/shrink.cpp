#include "tests/sim/shrink.hpp"

#include <iterator>
#include <sstream>

#include "tests/sim/simulation.hpp"

namespace bgpsieve::sim {
namespace {

using Words = std::vector<std::string>;

Schedule schedule_of(const Words& words) {
  std::string line;
  for (const std::string& word : words) line += word + ' ';
  Schedule schedule = Schedule::from_text(line);
  schedule.behind_bypass = schedule.behind_bypass || schedule.restarts();
  return schedule;
}

bool writes_all(const Schedule& schedule) {
  size_t written = schedule.messages[0].size;
  for (const Event& event : schedule.events)
    written += event.kind == Event::write && event.end == kPeer ? event.amount : 0;
  return written >= schedule.stream.size();
}

}  // namespace

std::string promise_broken_by(const Schedule& schedule) {
  try {
    Simulation(schedule).run();
    return {};
  } catch (const std::logic_error& error) {
    const std::string what = error.what();
    return what.substr(0, what.find(';'));  // What follows says where.
  }
}

Schedule shrunk(const Schedule& schedule) {
  const std::string broken = promise_broken_by(schedule);
  std::istringstream text(schedule.text());
  Words words{std::istream_iterator<std::string>(text), {}};
  for (size_t before = 0; std::exchange(before, words.size()) != words.size();) {
    for (size_t run = words.size() / 2; run != 0; run /= 2) {
      for (size_t end = words.size(); end >= run;) {
        Words fewer = words;
        fewer.erase(fewer.begin() + static_cast<int64_t>(end - run),
                    fewer.begin() + static_cast<int64_t>(end));
        const Schedule smaller = schedule_of(fewer);
        if (writes_all(smaller) && promise_broken_by(smaller) == broken) words = std::move(fewer);
        end -= run;
      }
    }
  }
  return schedule_of(words);
}

}  // namespace bgpsieve::sim
