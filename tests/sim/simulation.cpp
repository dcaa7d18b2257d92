#include "tests/sim/simulation.hpp"

#include "tests/support/properties.hpp"

namespace bgpsieve::sim {
namespace {

constexpr Nanos kLongestRun = 900 * kSecond;
constexpr size_t kSourceMac = 11;
/// By then a transfer has filled the router's buffer, and the guard has come to rest.
constexpr Nanos kTimeToFill = 10 * kSecond;

unsigned port_of(End from, Route route) { return 2U * route + from; }

Schedule without_inspector_events(Schedule schedule) {
  schedule.mode = Mode::monitor;
  schedule.behind_bypass = false;
  std::erase_if(schedule.events, [](const Event& event) {
    return event.kind == Event::reload || event.kind == Event::crash || event.kind == Event::upgrade;
  });
  return schedule;
}

}  // namespace

Simulation::Simulation(const Schedule& schedule) : Simulation(schedule, false) {}

Simulation::Simulation(const Schedule& schedule, bool is_control)
    : schedule_(is_control ? without_inspector_events(schedule) : schedule),
      is_control_(is_control),
      hosts_(schedule_.hosts()),
      ends_{ModelTcp(hosts_[kPeer], hosts_[kRouter], schedule_.tcp[kPeer], schedule_.tcp[kRouter]),
            ModelTcp(hosts_[kRouter], hosts_[kPeer], schedule_.tcp[kRouter], schedule_.tcp[kPeer])},
      network_(schedule_),
      box_(schedule_, schedule_.mode, kStart) {}

void Simulation::run() {
  {
    Simulation control(schedule_, true);
    control.play();
    control_ = std::move(control.record_);
  }
  play();
  // For late findings, and for a teardown.
  const Nanos settled = now_ + (schedule_.has(Event::leave) ? 7 : 4) * kSecond;
  run_until([&] { return now_ >= settled && !box_.is_restarting(); });
  check_leaks_were_forced(check_outcome());
  check_ending();
  check_busy_router_was_spared();
  if (schedule_.messages.back().kind != Message::fatal && !schedule_.peer_closes) check_guard_is_back();
  box_.finish();
}

void Simulation::play() {
  for (const End end : {kPeer, kRouter}) {
    box_.receive(end, ends_[end].syn(end == kRouter, now_));
    box_.run(now_);
  }
  box_.take_sent();
  ends_[kPeer].write(Schedule::greeting_of(65001));
  ends_[kRouter].write(Schedule::greeting_of(65002));
  for (const Event& event : schedule_.events) after(event.time, [this, event] { apply(event); });
  run_until([&] {
    return blocked_at_ != kNever || (agenda_.empty() && !box_.is_restarting() && all_has_arrived());
  });
}

bool Simulation::all_has_arrived() const {
  return ends_[kPeer].all_acknowledged() && ends_[kRouter].all_acknowledged() &&
         ends_[kRouter].received().size() >= schedule_.stream.size();
}

void Simulation::run_until(const std::function<bool()>& done) {
  while (!done()) {
    test::require(elapsed() < kLongestRun, "the transfer ends");
    step();
  }
}

/// The inspector's clock moves in milliseconds around frames, and in longer steps while nothing happens.
Nanos Simulation::next_step() const {
  const Nanos quiet = now_ - last_frame_at_;
  const Nanos stride = is_control_                  ? 100 * kMillisecond
                       : quiet < 10 * kMillisecond  ? kMillisecond
                       : quiet < 100 * kMillisecond ? 5 * kMillisecond
                                                    : 25 * kMillisecond;
  const Nanos due =
      std::min({now_ + stride, network_.next_arrival(), ends_[kPeer].next_deadline(),
                ends_[kRouter].next_deadline(), agenda_.empty() ? kNever : agenda_.begin()->first});
  return std::max(due, now_ + kMillisecond);
}

void Simulation::step() {
  const bool was_down = box_.is_down();
  now_ = next_step();
  box_.run(now_);
  while (!agenda_.empty() && agenda_.begin()->first <= now_) agenda_.extract(agenda_.begin()).mapped()();
  while (const std::optional<Transit> transit = network_.arrival(now_)) {
    last_frame_at_ = now_;
    transit->past_inspector ? deliver(*transit) : inspect(*transit);
  }
  box_.run(now_);
  collect_from_box();
  if (was_down || box_.is_down()) excuse_loss();  // Frames wait, and a crash loses those that it was sending.
  // A successor asks the ends anew whether they have left.
  if (was_down && !box_.is_down() && schedule_.has(Event::leave)) stalls_[kPeer].restart();
  notice_block();
  notice_long_loss();
  for (const End end : {kPeer, kRouter}) {
    ends_[end].poll(now_);
    transmit(end);
  }
  check_progress();
}

void Simulation::transmit(End from) {
  for (Octets& frame : std::exchange(ends_[from].outbox, {})) {
    const Route route = network_.routes[from];
    // What passes while the router is not heard is reported after a wait, which a crash cuts short.
    const bool is_router_heard = network_.routes[kRouter] != kAround && now_ > key_missing_until_;
    const auto is_coming_crash = [&](const Event& event) {
      return event.kind == Event::crash && elapsed() <= event.time + Box::kLatestCrash;
    };
    const bool may_be_forgotten = !is_router_heard && std::ranges::any_of(schedule_.events, is_coming_crash);
    if (from == kPeer && (route == kAround || box_.mode_in_force() == Mode::monitor || may_be_forgotten)) {
      const Segment segment = segment_in(frame);
      (route == kAround ? went_around_ : monitored_).add(ends_[kPeer].offset_of(segment.seq), segment.size());
    }
    if (from == kRouter) {
      const int64_t ack = ends_[kPeer].offset_of(segment_in(frame).ack);
      const int64_t earlier = std::exchange(router_ack_, ack);
      if (route == kAround && may_be_forgotten) monitored_.add(earlier, static_cast<size_t>(ack - earlier));
    }
    carry({std::move(frame), from, route});
  }
}

void Simulation::carry(Transit transit) {
  const bool is_peers = transit.from == kPeer && !transit.past_inspector;
  if (network_.carry(std::move(transit), now_)) return;
  if (is_peers) peer_lost_at_ = now_;
  excuse_loss();
}

/// After a loss that is the network's doing, an end may wait for its timer, as it might have under monitor.
void Simulation::excuse_loss() {
  for (const End end : {kPeer, kRouter}) {
    const Nanos timer = ends_[end].timer();
    stalls_[end].excuse_until(timer == kNever ? now_ + schedule_.tcp[end].least_timeout() : timer);
  }
}

void Simulation::inspect(const Transit& transit) {
  if (trace) trace(transit.route == kAround ? "around" : "inspector", transit);
  if (transit.route == kAround) return carry({transit.frame, transit.from, kAround, true, transit.forged});
  const uint8_t mac = seen_macs_[transit.from].first;
  // An end's MACs only grow. A fragment may never be put together, and so shows nothing.
  if (!is_fragment(transit.frame) && transit.frame[kSourceMac] > mac)
    seen_macs_[transit.from] = {transit.frame[kSourceMac], now_};
  box_.receive(port_of(transit.from, transit.route), transit.frame);
}

void Simulation::collect_from_box() {
  for (auto& [port, frame] : box_.take_sent()) {
    const auto from = static_cast<End>(port % 2);
    check_frame_from_box(from, frame);
    if (frame.size() - link_header_size(frame) > schedule_.mtu) continue;
    carry({std::move(frame), from, static_cast<Route>(port / 2), true});
  }
}

void Simulation::deliver(const Transit& transit) {
  const auto to = static_cast<End>(transit.from ^ 1);
  if (trace) trace("end", transit);
  if (to == kRouter && !may_be_fragmented(transit.frame) &&
      transit.frame.size() - link_header_size(transit.frame) > network_.mtu_behind_inspector) {
    after(schedule_.tcp[kPeer].delay_ms * kMillisecond, [this, seq = segment_in(transit.frame).seq] {
      size_t& mtu = hosts_[kPeer].path_mtu;
      if (mtu > network_.mtu_behind_inspector && ends_[kPeer].on_too_big(seq))
        mtu = network_.mtu_behind_inspector;
    });
    return;
  }
  if (to == kRouter && now_ - kTimeToFill > router_busy_since_) ++record_.frames_at_busy_router;
  if (const std::optional<Octets> whole = network_.reassemble(transit.frame)) {
    if (const Segment segment = segment_in(*whole); to == kRouter && box_.mode_in_force() == Mode::monitor)
      monitored_.add(ends_[kPeer].offset_of(segment.seq), segment.size());
    ends_[to].receive(*whole, now_);
  }
  transmit(to);
}

}  // namespace bgpsieve::sim
