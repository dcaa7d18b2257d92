#include "control/service/requests.hpp"

#include <fmt/format.h>

#include "control/text/format.hpp"
#include "dataplane/base/utf8.hpp"
#include "dataplane/bgp/notification.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kMaxTextSize = 255;  // RFC 9003 2
constexpr int kMaxDepth = 4;

Endpoint endpoint_in(const Json& request, const char* key) {
  const std::string text = request.at(key);
  const std::optional<Endpoint> endpoint = parse_endpoint(text);
  if (!endpoint)
    throw std::runtime_error(
        fmt::format("'{}' is not an address, or an address and port", printable(octets_of(text))));
  return *endpoint;
}

uint8_t octet_in(const Json& request, const char* key, int64_t least) {
  const Json& value = request.at(key);
  if (!value.is_number_integer() || value < least || value > 255)
    throw std::runtime_error(fmt::format("the {} must be from {} to 255", key, least));
  return value;
}

Json parse_request(std::string_view text) {
  return Json::parse(text, [](int depth, Json::parse_event_t, const Json&) {
    if (depth > kMaxDepth) throw std::runtime_error("the request is nested too deeply");
    return true;
  });
}

Json carry_out(const Json& request, Controls& controls) {
  const std::string command = request.at("command");
  if (command == "counters") return controls.counters();
  if (command == "sessions") return controls.sessions();
  if (command == "ports") return controls.ports();
  if (command == "attributes") {
    controls.sessions();
    return controls.attributes();
  }
  if (command == "bypass") {
    Json counters = controls.counters();
    if (!counters.contains("bypass"))
      throw std::runtime_error("this inspector owns its ports, and has no bypass");
    return std::move(counters["bypass"]);
  }
  if (command == "incidents") return controls.incidents(request.value("choice", ""));
  if (command == "report") return controls.dossiers(request.value("choice", ""));
  if (command == "overview") return controls.overview();
  if (command == "inject") return controls.inject(read_inject_request(request));
  if (command == "reload") return controls.reload();
  throw std::runtime_error(fmt::format("unknown command '{}'", printable(octets_of(command))));
}

}  // namespace

InjectRequest read_inject_request(const Json& request) {
  InjectRequest inject;
  inject.target = endpoint_in(request, "target");
  if (request.contains("other")) inject.other = endpoint_in(request, "other");
  inject.rst = request.value("rst", false);
  inject.error = {octet_in(request, "code", 1), octet_in(request, "subcode", 0)};
  const std::string text = request.value("text", "");
  if (text.empty()) return inject;
  if (inject.rst || !Notification{inject.error, {}}.may_carry_text()) {
    throw std::runtime_error(
        "only a NOTIFICATION with code 6 and subcode 2 or 4 can carry a text (RFC 9003 2)");
  }
  if (text.size() > kMaxTextSize || !is_utf8(octets_of(text))) {
    throw std::runtime_error(fmt::format(
        "the text must be UTF-8 of at most {} octets (RFC 9003 2); it has {}", kMaxTextSize, text.size()));
  }
  inject.data.push_back(static_cast<uint8_t>(text.size()));
  inject.data.insert(inject.data.end(), text.begin(), text.end());
  return inject;
}

std::string answer_request(std::string_view request, Controls& controls) {
  try {
    return json_line({{"result", carry_out(parse_request(request), controls)}});
  } catch (const Json::exception& error) {
    return json_line({{"error", "the request is malformed: " + printable(octets_of(error.what()))}});
  } catch (const std::exception& error) {
    return json_line({{"error", error.what()}});
  }
}

}  // namespace bgpsieve
