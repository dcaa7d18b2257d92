// What the engine tells the control side. Plain values, so that a report can cross a ring as it is.
#pragma once

#include "dataplane/engine/policy/outcome.hpp"
#include "dataplane/session/session.hpp"
#include "dataplane/session/teardown_outcome.hpp"
#include "dataplane/tcp/symptoms.hpp"

namespace bgpsieve {

/// Names one connection for as long as the process runs.
struct SessionId {
  uint32_t slot = 0;
  uint32_t serial = 0;

  bool operator==(const SessionId&) const = default;
};

struct Finding {
  Nanos time = 0;
  SessionId session;
  uint8_t side = 0;
  Phase phase = Phase::unknown;  ///< The sender's, before the message.
  Action action = Action::none;  ///< `blocked` asks the control side for an answer.
  Restraint restraint = Restraint::none;
  Endpoint source;
  Endpoint destination;
  Context context;  ///< As believed, and detached.
  Assessment assessment;
  std::optional<Foresight> would{};
  bool is_event =
      true;  ///< Otherwise the limit has left it out, and it serves only as its incident's evidence.
};

/// The findings of one rule and attribute type whose paths end in one AS.
struct IncidentKey {
  static constexpr uint16_t kNoAttribute = 256;
  static IncidentKey of(Bytes message, const Assessment& assessment, const Context& context);

  uint64_t number() const { return uint64_t{origin_as} << 32 | uint64_t{attribute} << 16 | rule.index; }
  bool operator==(const IncidentKey& other) const { return number() == other.number(); }

  RuleId rule{};
  uint16_t attribute = kNoAttribute;
  uint32_t origin_as = 0;  ///< Zero if it is not known.
};

inline constexpr uint32_t kSamplesOfIncident = 3;

/// A change to an incident. No limit on events applies.
struct IncidentNote {
  enum class Kind : uint8_t { message, cleared, out_of_sight };

  Kind kind = Kind::message;
  IncidentKey key{};
  uint32_t stream = 0;       ///< Names one direction of a session, within one worker.
  uint32_t routes = 0;       ///< That have become affected, or have been cleared.
  uint32_t routes_left = 0;  ///< In that stream, of any incident.
  // The rest is of a message.
  bool lacks_room = false;
  Disposition disposition = Disposition::accept;
  Action action = Action::none;
  std::optional<Action> would{};
  Profile profile = Profile::rfc7606;
  Reading reading{};
  uint32_t sender_as = 0;
  Nanos time = 0;
  Address sender{};
  Address receiver{};
};

/// The octets that go with a report; any may be empty.
struct Attachments {
  Bytes message;
  Bytes sender_open;
  Bytes receiver_open;
};

struct Party {
  Endpoint endpoint;
  Phase phase = Phase::unknown;
  Restraint restraint = Restraint::none;  ///< About what this side sends.
  std::optional<Offer> offer;
  Context context;  ///< As believed, and detached.
  MessageCounts messages{};
  uint64_t findings = 0;
  RuleId last_rule;
};

struct SessionReport {
  enum class Kind : uint8_t {
    up,
    report_only,
    guarded,       ///< Again, after `report_only`.
    stalled,       ///< An end has tried for the hold time to speak.
    notification,  ///< This and those up to `ended` say why a session went down.
    fin,
    rst,
    replaced,
    silence,
    expired,
    evicted,
    unwatched,
    ended,  ///< By the inspector.
    listed,
    end_of_list,
  };

  Kind kind = Kind::up;
  TeardownOutcome outcome = TeardownOutcome::reset;
  Restraint restraint = Restraint::none;  ///< About the session as a whole.
  bool up = false;
  bool down = false;
  bool dormant = false;  ///< It is from the journal, and neither end has been heard since.
  uint8_t side = 0;      ///< Of `parties[0]`, whom the report is about.
  Nanos time = 0;
  Nanos since = 0;
  SessionId session;
  std::array<Party, 2> parties;
  bool has_messages = true;  ///< Otherwise it is an attempt that has failed.
  bool was_down = false;     ///< An earlier report has said so.
  Symptom symptom{};
};

/// Each call returns false if the report could not be taken.
class ReportSink {
 public:
  virtual bool on_finding(const Finding& finding, const Attachments& attachments) = 0;
  virtual bool on_session(const SessionReport& report, const Attachments& attachments) = 0;

  virtual bool on_incident(const IncidentNote& /*note*/, Bytes /*message*/) { return true; }

 protected:
  ~ReportSink() = default;
};

}  // namespace bgpsieve
