#include "control/config/rules_section.hpp"

#include <fmt/format.h>

#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

/// In the order of Disposition.
constexpr std::array<std::string_view, 6> kChoiceNames{
    "off", "log", "attribute-discard", "ignore-route", "treat-as-withdraw", "session-reset"};

RuleId rule_at(const TomlSection& section, std::string_view key, const std::string& id) {
  const auto* found = std::ranges::find(kRules, id, &Rule::id);
  if (found != kRules.end()) return RuleId::at(found - kRules.begin());
  section.fail(key, fmt::format("there is no rule '{}'; {}", printable(octets_of(id)),
                                id.starts_with("signature.") ? "give a signature its own `disposition`"
                                                             : "`bgpsieve rules` lists them"));
}

/// Without quotes, TOML reads the dots in a rule's id as tables within tables.
void read_choices(TomlSection& section, const std::string& id_start, RuleChoices& choices,
                  std::vector<GivenKey>& given) {
  for (const std::string_view key : section.keys()) {
    const std::string id = id_start + std::string(key);
    if (std::optional<TomlSection> inner = section.is_table(key) ? section.section(key) : std::nullopt) {
      read_choices(*inner, id + '.', choices, given);
      continue;
    }
    section.refuse_key_of_top(key);
    const RuleId rule = rule_at(section, key, id);
    const size_t chosen = section.choice(key, kChoiceNames).value_or(0);
    if (choices[rule.index]) {
      section.fail(key, fmt::format("rule {} is named twice, also at {}", id,
                                    std::ranges::find(given, "rules." + id, &GivenKey::key)->place));
    }
    if (const std::string_view why = obstacle_to(static_cast<Disposition>(chosen), rule); !why.empty())
      section.fail(key, fmt::format("rule {} cannot be {}, since {}", id, kChoiceNames[chosen], why));
    choices[rule.index] = static_cast<Disposition>(chosen);
    given.push_back({"rules." + id, fmt::format("\"{}\"", kChoiceNames[chosen]), section.place(key)});
  }
}

}  // namespace

std::shared_ptr<const RuleChoices> read_rule_choices(TomlSection& parent, std::vector<GivenKey>& given) {
  std::optional<TomlSection> section = parent.section("rules");
  if (!section) return nullptr;
  auto choices = std::make_shared<RuleChoices>();
  read_choices(*section, "", *choices, given);
  return choices;
}

}  // namespace bgpsieve
