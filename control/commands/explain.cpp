#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include "control/commands/commands.hpp"
#include "control/files/text_file.hpp"
#include "control/paste/pasted.hpp"
#include "control/report/console.hpp"
#include "control/report/dissect.hpp"
#include "control/report/events.hpp"
#include "control/report/unchecked.hpp"
#include "control/text/format.hpp"
#include "control/text/log_priority.hpp"
#include "control/text/names.hpp"
#include "dataplane/bgp/assess.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kMaxInputSize = 4 << 20;
constexpr size_t kOctetsPerLine = 8;
/// Of a longer field, only so many lines are shown before the rest is summed up.
constexpr size_t kLinesPerField = 4;

Context context_from(const ExplainOptions& options) {
  const auto known_from = [](const std::string& given, std::string_view yes) {
    return given.empty() ? Known::unknown : known(given == yes);
  };
  Context context;
  context.profile = value_in<Profile>(kProfileNames, options.profile);
  context.four_octet_as = known_from(options.as_width, "4");
  context.extended_messages = known_from(options.extended_messages, "yes");
  if (options.enhanced_refresh) context.enhanced_refresh = Known::yes;
  if (!options.add_path.empty()) context.add_path_known = kAllFamilies;
  if (options.add_path == "yes") context.add_path = kAllFamilies;
  if (!options.relation.empty()) context.relation = value_in<Relation>(kRelationNames, options.relation);
  return context;
}

Json describe_context(const Context& context, const Reading& reading) {
  return {{"profile", to_string(context.profile)},
          {"as_width", reading.four_octet_as ? 4 : 2},
          {"add_path", reading.add_path != 0},
          {"max_length", context.max_message_size()},
          {"relation", name_in(kRelationNames, context.relation)}};
}

std::string render_context(const Context& context, const Reading& reading) {
  const auto source = [&](bool given, std::string_view flag) {
    return given || !context.modern() ? "" : fmt::format(" (assumed; {} sets it)", flag);
  };
  const std::string relation = context.relation == Relation::unknown
                                   ? "internal or external (assumed; --relation sets it)"
                                   : std::string(name_in(kRelationNames, context.relation));
  return fmt::format(
      "Context: profile {}\n  {}-octet AS numbers{}\n  {} ADD-PATH{}\n  messages of up to {} octets{}\n  "
      "session: {}\n",
      to_string(context.profile), reading.four_octet_as ? 4 : 2,
      source(context.four_octet_as != Known::unknown, "--as-width"), reading.add_path != 0 ? "with" : "no",
      source(context.add_path_known != 0, "--add-path"), context.max_message_size(),
      source(context.extended_messages != Known::unknown, "--extended-messages"), relation);
}

/// One message with its verdict. Offsets count from the first octet that is shown.
struct Explained {
  Bytes message;
  size_t hidden;  ///< The octets of the UPDATE that was made around lone attributes.
  size_t end;     ///< Of the octets that were pasted.
  bool is_input_complete;
  Finding finding;

  bool is_faulty(size_t offset, size_t size = 1) const {
    const std::span<const Fault> faults = finding.assessment.faults();
    return std::any_of(faults.begin(), faults.end(), [&](const Fault& fault) {
      return offset < size_t{fault.octets.offset} + fault.octets.size &&
             offset + size > fault.octets.offset && fault.octets.size != 0;
    });
  }

  std::vector<Field> fields() const {
    std::vector<Field> all = dissect(message, finding.assessment.reading, finding.context.profile);
    std::erase_if(
        all, [&](const Field& field) { return field.extent.offset < hidden || field.extent.offset >= end; });
    return all;
  }

  Json verdict() const {
    Json event = finding_event(finding, {message, {}, {}}, RuleNames());
    for (const char* unknown : {"src", "src_port", "dst", "dst_port"}) event[unknown] = nullptr;
    event["message"] = to_hex(message.first(end).subspan(hidden));
    const auto shift = [&](Json& fault) {
      fault["offset"] = std::max(fault["offset"].get<size_t>(), hidden) - hidden;
    };
    shift(event);
    for (Json& other : event["also"]) shift(other);
    return event;
  }

  std::vector<std::string> unchecked() const {
    return unchecked_in(message, finding.context, finding.assessment);
  }
};

std::string render_field(const Field& field, const Explained& explained, const Palette& palette) {
  std::string text;
  std::string label = std::string(size_t{2} * field.depth, ' ') + field.name +
                      (field.value.empty() ? "" : ": " + field.value);
  const size_t end = size_t{field.extent.offset} + field.extent.size;
  for (size_t line = 0, at = field.extent.offset; at < end; ++line, at += kOctetsPerLine) {
    if (line == kLinesPerField)
      return text + fmt::format("{:5}  ... {} more octets\n", at - explained.hidden, end - at);
    std::string octets;
    std::string marks;
    for (size_t i = at; i < at + kOctetsPerLine; ++i) {
      const bool faulty = i < end && explained.is_faulty(i);
      const std::string hex = i < end ? to_hex(explained.message.subspan(i, 1)) : "  ";
      octets += (faulty ? palette.red(hex) : hex) + ' ';
      marks += faulty ? "^^ " : "   ";
    }
    for (std::string row :
         {fmt::format("{:5}  {} {}", at - explained.hidden, octets, std::exchange(label, "")),
          "       " + marks}) {
      row.erase(row.find_last_not_of(' ') + 1);
      if (!row.empty()) text += row + '\n';
    }
  }
  return text;
}

void print_json(const Explained& explained, const std::string& taken_for) {
  const Finding& finding = explained.finding;
  Json event = new_event("message", finding.time);
  event["taken_for"] = taken_for;
  event["context"] = describe_context(finding.context, finding.assessment.reading);
  event["disposition"] = to_string(finding.assessment.disposition());
  event["input_complete"] = explained.is_input_complete;
  event["unchecked"] = explained.unchecked();
  for (const Field& field : explained.fields()) {
    event["fields"].push_back({{"offset", field.extent.offset - explained.hidden},
                               {"name", field.name},
                               {"value", field.value},
                               {"octets", to_hex(field.extent.in(explained.message))},
                               {"faulty", explained.is_faulty(field.extent.offset, field.extent.size)}});
  }
  print(json_line(event));
  if (!finding.assessment.clean()) print(json_line(explained.verdict()));
}

void print_text(const Explained& explained, const std::string& taken_for) {
  const Finding& finding = explained.finding;
  const Palette palette;
  print(fmt::format("Taken for: {}\n{}\n", taken_for,
                    render_context(finding.context, finding.assessment.reading)));
  for (const Field& field : explained.fields()) print(render_field(field, explained, palette));
  if (!finding.assessment.clean())
    return print("\nVerdict:\n" + render_verdict(explained.verdict(), palette));
  if (!explained.is_input_complete)
    return print("\nVerdict: none; these octets have no fault, but not all of the input was read\n");
  print("\nVerdict: valid, as far as it could be checked\n");
  for (const std::string& what : explained.unchecked()) print(fmt::format("  unchecked {}\n", what));
}

Disposition explain(const PastedMessage& pasted, bool is_input_complete, const Context& context, bool json) {
  Explained explained{pasted.octets,
                      pasted.excerpt == Excerpt::attributes ? kMinUpdateSize : 0,
                      pasted.octets.size() - (pasted.lacks_type ? 1 : 0),
                      is_input_complete,
                      {}};
  Finding& finding = explained.finding;
  finding.time = wall_clock_now();
  finding.context = context;
  finding.context.excerpt = pasted.excerpt;
  finding.assessment = assess(pasted.octets, finding.context);
  json ? print_json(explained, pasted.taken_for) : print_text(explained, pasted.taken_for);
  return finding.assessment.disposition();
}

}  // namespace

int explain_command(const ExplainOptions& options) {
  const bool from_input = options.hex.empty() || options.hex == std::vector<std::string>{"-"};
  if (from_input && isatty(STDIN_FILENO) != 0) warn("paste the message's hex, then press Ctrl-D");
  const std::string text =
      from_input ? read_text_file("-", kMaxInputSize) : fmt::format("{}", fmt::join(options.hex, " "));
  const Context context = context_from(options);
  Disposition strongest = Disposition::accept;
  const Pasted pasted = read_pasted(text, context);
  for (const PastedMessage& message : pasted.messages) {
    if (!options.json && &message != pasted.messages.data()) print("\n");
    strongest = std::max(strongest, explain(message, pasted.is_complete(), context, options.json));
  }
  flush_output();
  for (const std::string& what : pasted.left_out) warn("left out: " + what);
  for (const std::string& what : pasted.unread) warn("not read: " + what);
  for (const std::string& why : pasted.refusals) report_error(why);
  // A fault stands whatever else the text holds.
  if (strongest > Disposition::log && pasted.refusals.empty()) return kFindings;
  return pasted.is_complete() ? kDone : kFailed;
}

}  // namespace bgpsieve
