#include <gtest/gtest.h>

#include "dataplane/match/path_text.hpp"
#include "dataplane/match/pattern.hpp"
#include "tests/support/random_messages.hpp"
#include "tests/support/rig.hpp"

namespace bgpsieve::test {
namespace {

using Subject = Signature::Subject;

std::shared_ptr<Policy> policy_with(Subject subject, const std::string& pattern, uint8_t attribute = 0) {
  std::shared_ptr<Policy> policy = make_policy();
  policy->signatures = std::make_shared<Signatures>(std::vector<Signature>{
      {RuleId::at(kRules.size()), subject, attribute, pattern, Disposition::treat_as_withdraw}});
  return policy;
}

/// How many of the messages in the stream match, which must not depend on how TCP cuts it.
size_t matches(const std::shared_ptr<Policy>& policy, const Octets& stream,
               const Octets& own_open = usual_open(65001)) {
  std::vector<size_t> counts;
  for (const size_t size : {1448, 1}) {
    Rig rig(policy);
    Ends ends;
    rig.establish(ends, own_open);
    rig.send(ends, 0, stream, size);
    const Names rules = rig.rules();
    counts.push_back(static_cast<size_t>(std::count(rules.begin(), rules.end(), "signature 0")));
  }
  EXPECT_EQ(counts[0], counts[1]);
  return counts[0];
}

Octets with_path(const Octets& path, const Octets& more = {}) {
  return update(hex("40010100") + attribute(0x40, attr::as_path, path) + hex("400304 c0000201") + more,
                prefix(1));
}

TEST(Signatures, PathExpressionsBehaveAsOnARouter) {
  using Path = std::vector<uint32_t>;
  const std::vector<std::tuple<std::string, Path, Path>> cases{
      {"_6451[2-9]_", {1, 64513, 2}, {1, 64511, 6451}},
      {"_100_", {100}, {1000, 2100}},
      {"^100_", {100, 2}, {2, 100}},
      {"_100$", {2, 100}, {100, 2}},
      {"^$", {}, {1}},
      {"^.+$", {1}, {}},
      {"^100_[0-9]*$", {100}, {100, 2, 3}},
      {"^100(_100)*$", {100, 100, 100}, {100, 100, 2}},
      {"_1_2_", {3, 1, 2}, {1, 3, 2}},
      {"_1 2_", {1, 2}, {12}},
      {"_(7|8)_.*_9$", {8, 5, 9}, {9, 5, 8}},
      {"^[^1]", {2, 1}, {1, 2}},
      {"_5_|^6_", {6, 1}, {1, 6}},
      {"23", {1234}, {2, 3}},
  };
  for (const auto& [expression, matching, other] : cases) {
    const std::shared_ptr<Policy> policy = policy_with(Subject::as_path, expression);
    for (const size_t as_size : {4, 2}) {
      const auto message = [&](const Path& path) {
        return with_path(path.empty() ? Octets{} : as_sequence(path, as_size));
      };
      const Octets own_open = as_size == 4 ? usual_open(65001) : open(65001, 1, {});
      EXPECT_EQ(matches(policy, message(other) + message(matching) + message(other), own_open), 1U)
          << expression;
      EXPECT_EQ(matches(policy, message(other), own_open), 0U) << expression;
    }
  }
}

TEST(Signatures, SeeThePathAsARouterPrintsIt) {
  const auto text = [](const Octets& attributes, bool four_octet) {
    std::string buffer(1000, '\0');
    return buffer.substr(
        0, static_cast<size_t>(write_path_text(buffer.data(), attributes, four_octet, Profile::rfc7606) -
                               buffer.data()));
  };
  EXPECT_EQ(
      text(attribute(0x40, 2, hex("0302 00000001 00000002 0201 00000003 0102 00000004 00000005")), true),
      "(1 2) 3 {4,5}");
  const Octets old_path = attribute(0x40, 2, as_sequence({1, kAsTrans, 3}, 2));
  const Octets as4_path = attribute(0xc0, attr::as4_path, as_sequence({70000, 3}));
  EXPECT_EQ(text(old_path + as4_path, false), "1 70000 3");
  EXPECT_EQ(text(old_path + attribute(0xc0, attr::as4_path, as_sequence({9, 9, 70000, 3})), false),
            "1 23456 3");
  EXPECT_EQ(matches(policy_with(Subject::as_path, "_70000_"),
                    with_path(as_sequence({1, kAsTrans, 3}, 2), as4_path), open(65001, 1, {})),
            1U);
}

TEST(Signatures, MatchOneAttributesValueOrTheWholeMessage) {
  const auto communities = [](const char* value) {
    return good_update(1, attribute(0xc0, attr::communities, hex(value)));
  };
  const Octets stream = communities("ffff029a") +
                        good_update(1, attribute(0x80, attr::med, hex("ffff029a"))) +
                        communities("00000001 ffff029a") + communities("0000000a");
  EXPECT_EQ(matches(policy_with(Subject::attribute, R"(\xff\xff\x02\x9a)", attr::communities), stream), 2U);
  EXPECT_EQ(matches(policy_with(Subject::attribute, R"(^\xff\xff\x02\x9a$)", attr::communities), stream), 1U);
  EXPECT_EQ(matches(policy_with(Subject::attribute, R"(^\x00+$)", attr::communities),
                    stream + communities("00000000")),
            1U);
  EXPECT_EQ(matches(policy_with(Subject::attribute, R"(^.{4}$)", attr::communities), stream), 2U);
  EXPECT_EQ(matches(policy_with(Subject::message, R"(\xff\xff\x02\x9a)"), stream), 3U);
  EXPECT_EQ(matches(policy_with(Subject::message, R"(\x9a.{4}$)"), stream), 3U);
  EXPECT_EQ(matches(policy_with(Subject::message, R"(\xc6\x12\x01\xff\xff)"), stream), 0U)
      << "it matched across two messages";
}

Octets with_value(const std::string& value) {
  return good_update(1, attribute(0xc0, 99, Octets(value.begin(), value.end())));
}

TEST(Signatures, ZeroOctetsMatchWhereverTheyStand) {
  RandomMessages random(5);
  const auto octets = [&](size_t size) {
    std::string text(size, '\0');
    for (char& octet : text) octet = std::array{'\0', '\0', '\xfd', '\xff'}[random.below(4)];
    return text;
  };
  const auto padding = [&] { return std::string(random.one_in(2) ? 0 : random.below(70), 'x'); };
  for (size_t round = 0; round < 120; ++round) {
    const std::string literal = octets(1 + round % 12);
    Octets holding = with_value(literal);
    Octets others = with_value(literal.substr(1));
    size_t count = 1;
    for (int trial = 0; trial < 20; ++trial) {
      std::string value = padding();
      value += octets(random.below(3));
      value += literal.substr(random.below(2));
      value.resize(value.size() - (value.empty() ? 0 : random.below(2)));
      value += padding();
      const bool holds = value.find(literal) != std::string::npos;
      (holds ? holding : others) += with_value(value);
      count += holds ? 1 : 0;
    }
    const std::string pattern = pattern_for_octets(literal);
    const std::shared_ptr<Policy> policy = policy_with(Subject::attribute, pattern, 99);
    EXPECT_EQ(matches(policy, holding), count) << pattern;
    EXPECT_EQ(matches(policy, others), 0U) << pattern;
  }
}

TEST(Signatures, AZeroOctetMayBeSpeltInAnyWayButAsItself) {
  const std::string value("\0\0\xa5\x07", 4);
  for (const Subject subject : {Subject::attribute, Subject::message}) {
    for (const char* pattern : {R"(\x00\x00\xa5\x07)", R"(\0\000\xa5\x07)", R"(\x{0}[\x00]\xa5\x07)",
                                R"(\x00{2}\xa5\x07)", R"(.*\x00\x00\xa5.)"}) {
      const std::shared_ptr<Policy> policy = policy_with(subject, pattern, 99);
      EXPECT_EQ(matches(policy, with_value(value)), 1U) << pattern;
      EXPECT_EQ(matches(policy, with_value(value.substr(1))), 0U) << pattern;
    }
    EXPECT_THROW(policy_with(subject, value, 99), BadSignature);
  }
}

TEST(Signatures, ALongRunOfZerosIsMatchedWhole) {
  const std::string zeros(2000, '\0');
  const std::shared_ptr<Policy> policy = policy_with(Subject::attribute, pattern_for_octets(zeros), 99);
  EXPECT_EQ(matches(policy, with_value(zeros)), 1U);
  EXPECT_EQ(matches(policy, with_value(zeros.substr(1))), 0U);
}

TEST(Signatures, GatesAreOnlyWhatEveryMatchNeeds) {
  EXPECT_EQ(required_literal(R"(^ab\x00c.de+)"), std::string("ab\0c", 4));
  EXPECT_EQ(required_literal(R"(abcd?[xyzw1]{2,3}(efghi)?)"), "abc");
  for (const char* ungated : {"abc|def", "(?i)abcdef", "abc*", R"(\x{41}bcd)", R"(\Qa|b\Ecde)", "[]abcd]"})
    EXPECT_EQ(required_literal(ungated), "") << ungated;
  EXPECT_EQ(required_as_numbers("^1_[0-9]+_(2[34]|5)_"), (std::vector<uint32_t>{1}));
  EXPECT_EQ(required_as_numbers("_(2[34]|5)$|^7_"), (std::vector<uint32_t>{23, 24, 5, 7}));
  for (const char* ungated : {"_12", "_1_?", "_1+_", "_(1_)", "_1_|2", "_(1|)_", "_[^1]_", "_1._"})
    EXPECT_TRUE(required_as_numbers(ungated).empty()) << ungated;
}

TEST(Signatures, TheAsFilterFindsEveryListedNumberInAnyLayout) {
  RandomMessages random(4);
  std::vector<uint32_t> listed(1000);
  for (uint32_t& asn : listed) asn = static_cast<uint32_t>(1 + random.below(30000));
  const AsFilter filter(listed);

  for (int round = 0; round < 400; ++round) {
    const size_t as_size = random.one_in(4) ? 2 : 4;
    const auto message_with = [&](bool wanted) {
      std::vector<uint32_t> path(1 + random.below(random.one_in(5) ? 70 : 8));
      for (uint32_t& asn : path) asn = static_cast<uint32_t>(30001 + random.below(30000));
      if (wanted) path[random.below(path.size())] = listed[random.below(listed.size())];
      const Octets as_path =
          attribute(random.one_in(3) ? 0x50 : 0x40, attr::as_path, as_sequence(path, as_size));
      const Octets attributes = random.one_in(5) ? as_path + hex("40010100") : hex("40010100") + as_path;
      return update(attributes + hex("400304 c0000201"), prefix(1), random.one_in(5) ? prefix(2) : Octets{});
    };
    Octets run;
    for (size_t count = random.below(50); count > 0; --count)
      run += random.one_in(10) ? keepalive() : message_with(false);
    run += message_with(true);
    const size_t end = run.size();
    for (size_t count = random.below(3); count > 0; --count) run += message_with(false);
    ASSERT_EQ(filter.first_end(run, as_size == 4), end) << "round " << round;
  }
}

TEST(Signatures, TheLiteralFilterFindsASampleAtEveryPlace) {
  EXPECT_EQ(LiteralFilter::sample_of(std::string("\0\0\0abcdef", 9)), "abcdef");
  EXPECT_EQ(LiteralFilter::sample_of("ab\xff\xff\xffxyz"), "");
  EXPECT_EQ(LiteralFilter::sample_of("abcde"), "");
  const LiteralFilter filter({"abcdef", "uvwxyz"});
  for (size_t before = 0; before < 12; ++before) {
    for (size_t after = 0; after < 6; ++after) {
      Octets input = Octets(before) + Octets{'u', 'v', 'w', 'x', 'y', 'z'} + Octets(after);
      EXPECT_EQ(filter.first_end(input), before + 6);
      input[before + after] = 'a';
      EXPECT_GT(filter.first_end(input), input.size());
    }
  }
}

TEST(Signatures, EachKindOfGateLeadsToItsMessages) {
  const std::shared_ptr<Policy> policy = make_policy();
  const RuleId rule = RuleId::at(kRules.size());
  policy->signatures =
      std::make_shared<Signatures>(std::vector<Signature>{{rule, Subject::message, 0, "abcdefg.$"},
                                                          {rule, Subject::message, 0, "xyz"},
                                                          {rule, Subject::as_path, 0, "_7$"}});
  const auto holding = [](const std::string& text) {
    return good_update(1, attribute(0xc0, attr::communities, Octets(text.begin(), text.end())));
  };
  const std::array<Octets, 6> messages{update(usual_attributes() + hex("c00808 6162636465666700")),
                                       holding("xyz."),
                                       with_path(as_sequence({1, 7})),
                                       holding("abcdefg."),
                                       with_path(as_sequence({7, 1})),
                                       good_update()};
  RandomMessages random(2);
  Octets stream;
  size_t matching = 0;
  for (int count = 0; count < 300; ++count) {
    const size_t choice = random.below(messages.size());
    stream += messages[choice];
    matching += choice < 3 ? 1 : 0;
  }
  EXPECT_EQ(matches(policy, stream), matching);
}

TEST(Signatures, GatesHideNoMatchOfRandomExpressions) {
  const std::vector<std::string> pieces{"_", "_", "_", "1",  "2",  "12",    "[1-2]", "(1|22)",
                                        "^", "$", ".", "1?", "_?", "(_1)*", "2+",    "|_"};
  RandomMessages random(9);
  size_t matched = 0;
  for (int round = 0; round < 150; ++round) {
    std::string expression = "_";
    for (size_t count = 1 + random.below(4); count > 0; --count)
      expression += pieces[random.below(pieces.size())];
    Scanner scanner(policy_with(Subject::as_path, expression + "_")->signatures);
    for (int path = 0; path < 50; ++path) {
      std::vector<uint32_t> numbers(1 + random.below(3));
      for (uint32_t& asn : numbers) asn = std::array{1U, 2U, 11U, 12U, 22U, 121U}[random.below(6)];
      const Octets message = with_path(as_sequence(numbers));
      Assessment ungated;
      scanner.match(message, Profile::rfc7606, ungated);
      Scanner::Search search{message, true};
      ASSERT_EQ(scanner.next_match(search, Profile::rfc7606).empty(), ungated.clean()) << expression;
      matched += ungated.clean() ? 0 : 1;
    }
  }
  EXPECT_GT(matched, 500U);
}

}  // namespace
}  // namespace bgpsieve::test
