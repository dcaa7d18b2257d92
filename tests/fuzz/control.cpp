// The control protocol, and the requests to /metrics.
#include "control/report/reporter.hpp"
#include "control/report/totals.hpp"
#include "control/service/metrics.hpp"
#include "control/service/responder.hpp"
#include "dataplane/bgp/assess.hpp"
#include "tests/support/properties.hpp"

namespace {

using namespace bgpsieve;

class IdleInspector final : public Controls {
  RuleNames names_;
  Reporter reporter_{names_, std::make_shared<Policy>(), Incidents::Bounds(Limits{})};

  Json counters() override {
    Json event = Totals().event("counters", 0, names_, reporter_.roster());
    for (const char* key :
         {"version", "mode", "profile", "simd", "uptime_seconds", "reloads_refused", "mbufs_in_use"})
      event[key] = 0;
    event["workers"] = Json::array();
    return event;
  }
  Json sessions() override { return Json::array(); }
  Json attributes() override { return Json::array(); }
  Json incidents(const std::string& choice) override {
    return reporter_.incidents(0, IncidentChoice::parse(choice));
  }
  Json dossiers(const std::string& choice) override {
    return reporter_.dossiers(0, IncidentChoice::parse(choice));
  }
  Json overview() override { return reporter_.overview(0); }
  Json ports() override { return Json::array(); }
  Json reload() override { throw std::runtime_error("refused"); }
  Json inject(const InjectRequest& request) override {
    const Assessment assessment =
        assess(build_notification(request.error, request.data, kMaxMessageSize), {});
    if (!assessment.clean() && assessment.strongest().rule == RuleId("notification.shutdown_text"))
      std::abort();
    return Json::object();
  }
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string_view request(reinterpret_cast<const char*>(data), size);
  IdleInspector inspector;
  const std::string reply = answer_request(request, inspector);
  test::require(reply.find('\n') == reply.size() - 1 && Json::parse(reply).size() == 1,
                "the reply is one line of JSON");
  if (is_whole_http_request(request))
    test::require(answer_http_request(request, inspector).starts_with("HTTP/1.1 "), "the reply is HTTP");
  return 0;
}
