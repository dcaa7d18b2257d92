#include "control/service/carrier_relay.hpp"

#include "control/report/events.hpp"
#include "control/text/format.hpp"
#include "dataplane/base/clock.hpp"

namespace bgpsieve {
namespace {

constexpr Nanos kTimeToComeUp = 15 * kSecond;

std::string_view lowering_text(Lowered lowered) {
  switch (lowered) {
    case Lowered::yes: return " is taken down";
    case Lowered::perhaps: return " is told to go down, but with its driver the router may still see carrier";
    case Lowered::no: break;
  }
  return " cannot be taken down with its driver";
}

}  // namespace

CarrierRelay::CarrierRelay(const std::vector<std::unique_ptr<Port>>& ports, EventLog& log,
                           const StartSettings& settings)
    : ports_(ports),
      log_(log),
      lowers_(settings.carrier_relay),
      hold_down_(settings.carrier_hold_down_ms * kMillisecond),
      watches_(ports.size(), {State::coming_up, monotonic_now() + kTimeToComeUp}) {}

CarrierRelay::~CarrierRelay() {
  for (const auto& port : ports_) {
    if (watches_[port->index].state == State::lowered) port->raise_link();
  }
}

void CarrierRelay::announce(const Port& port, bool carrier, const std::string& consequence) {
  Json event = new_event("link", wall_clock_now());
  event["port"] = port.spec.name;
  event["carrier"] = carrier;
  event["detail"] = port.spec.name + (carrier ? " has carrier again" : " has lost carrier") + consequence;
  log_.publish(event);
}

void CarrierRelay::on_lost(const Port& port) {
  watches_[port.index].state = State::lost;
  std::string consequence;
  // A partner that is lost itself stays as it is: lowered, it could never show that it is back.
  if (Port* partner = port.partner;
      lowers_ && partner != nullptr && watches_[partner->index].state != State::lost) {
    const Lowered lowered = partner->lower_link();
    if (lowered != Lowered::no) {
      watches_[partner->index].state = State::lowered;
      partner->lowered = true;
      partner->set_carrier(false);
    }
    consequence = "; " + partner->spec.name + std::string(lowering_text(lowered));
  }
  announce(port, false, consequence);
}

bool CarrierRelay::raise(Port& port) {
  if (!port.raise_link()) return false;
  watches_[port.index] = {State::coming_up, monotonic_now() + kTimeToComeUp};
  port.set_carrier(port.read_carrier());
  port.lowered = false;
  return true;
}

void CarrierRelay::on_back(const Port& port) {
  watches_[port.index].state = State::up;
  std::string consequence;
  if (Port* partner = port.partner; partner != nullptr && watches_[partner->index].state == State::lowered) {
    consequence =
        "; " + partner->spec.name + (raise(*partner) ? " is brought up" : " cannot be brought up yet");
  }
  announce(port, true, consequence);
}

void CarrierRelay::note_reopened(Port& port) {
  Watch& watch = watches_[port.index];
  if (watch.state == State::lowered) port.lower_link();
  if (watch.state == State::up) watch = {State::coming_up, monotonic_now() + kTimeToComeUp};
}

void CarrierRelay::poll() {
  for (const auto& port : ports_) {
    Watch& watch = watches_[port->index];
    if (watch.state == State::lowered &&
        (watches_[port->partner->index].state == State::lost || !raise(*port)))
      continue;
    const bool carrier = port->read_carrier();
    const Nanos now = monotonic_now();
    // From the first sample without carrier, since this thread may have slept for long before it.
    watch.lost_at = carrier ? kNever : watch.lost_at == kNever ? now + hold_down_ : watch.lost_at;
    port->set_carrier(carrier || (watch.state == State::up && now < watch.lost_at));
    if (carrier && watch.state == State::lost) on_back(*port);
    if (carrier) watch.state = State::up;
    if (watch.state != State::lost && now >= watch.lost_at) on_lost(*port);
  }
}

}  // namespace bgpsieve
