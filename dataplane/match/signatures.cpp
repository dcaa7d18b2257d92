#include "dataplane/match/signatures.hpp"

#include <hs.h>

#include <algorithm>

#include "dataplane/match/pattern.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kMostGatingNumbers = 100000;
/// Its escapes must fit Hyperscan's longest pattern.
constexpr size_t kLongestGatingLiteral = 1000;

/// `ids` are the patterns' signatures. The caller frees the result.
hs_database_t* compile_patterns(const std::vector<std::string>& patterns, const std::vector<unsigned>& ids,
                                unsigned flags) {
  if (patterns.empty()) return nullptr;
  std::vector<const char*> texts;
  texts.reserve(patterns.size());
  for (const std::string& pattern : patterns) texts.push_back(pattern.c_str());
  const std::vector<unsigned> all_flags(ids.size(), flags);
  hs_database_t* database = nullptr;
  hs_compile_error_t* error = nullptr;
  if (hs_compile_multi(texts.data(), all_flags.data(), ids.data(), static_cast<unsigned>(ids.size()),
                       HS_MODE_BLOCK, nullptr, &database, &error) == HS_SUCCESS)
    return database;
  const BadSignature failure(ids[static_cast<size_t>(std::max(error->expression, 0))], error->message);
  hs_free_compile_error(error);
  throw BadSignature(failure);
}

}  // namespace

void Signatures::Free::operator()(hs_database* database) const { hs_free_database(database); }

Signatures::Signatures(std::vector<Signature> signatures) : signatures_(std::move(signatures)) {
  messages_ = compile(Signature::Subject::message);
  paths_ = compile(Signature::Subject::as_path);
  for (const Signature& signature : signatures_) {
    Database& database = attributes_[signature.attribute];
    if (signature.subject == Signature::Subject::attribute && !database)
      database = compile(signature.subject, signature.attribute);
  }
  build_gates();
}

Signatures::Database Signatures::compile(Signature::Subject subject, uint8_t attribute) const {
  std::vector<std::string> patterns;
  std::vector<unsigned> ids;
  for (unsigned id = 0; id < signatures_.size(); ++id) {
    const Signature& signature = signatures_[id];
    if (signature.subject != subject ||
        (subject == Signature::Subject::attribute && signature.attribute != attribute))
      continue;
    if (signature.pattern.find('\0') != std::string::npos)
      throw BadSignature(id, "it holds a NUL character; write \\x00");
    const bool path = subject == Signature::Subject::as_path;
    patterns.push_back(path ? translate_path_expression(signature.pattern)
                            : with_strict_end(signature.pattern));
    ids.push_back(id);
  }
  return Database(compile_patterns(patterns, ids, HS_FLAG_DOTALL | HS_FLAG_SINGLEMATCH | HS_FLAG_ALLOWEMPTY));
}

void Signatures::build_gates() {
  std::vector<std::string> literals;
  std::vector<unsigned> ids;
  std::vector<uint32_t> as_numbers;
  std::vector<std::string> samples;
  for (unsigned id = 0; id < signatures_.size(); ++id) {
    const Signature& signature = signatures_[id];
    if (signature.subject == Signature::Subject::as_path) {
      std::vector<uint32_t> numbers = required_as_numbers(signature.pattern);
      if (as_numbers.size() + numbers.size() > kMostGatingNumbers) numbers.clear();
      ungated_ = ungated_ || numbers.empty();
      as_numbers.insert(as_numbers.end(), numbers.begin(), numbers.end());
    } else if (const std::string literal = required_literal(signature.pattern); !literal.empty()) {
      if (const std::string_view sample = LiteralFilter::sample_of(literal); !sample.empty()) {
        samples.emplace_back(sample);
        continue;
      }
      // Hyperscan 5.4.2's own interface for literals takes one that starts with NUL to be empty.
      literals.push_back(pattern_for_octets(literal.substr(0, kLongestGatingLiteral)));
      ids.push_back(id);
    } else if (signature.subject == Signature::Subject::attribute) {
      watched_.add(signature.attribute);
    } else {
      ungated_ = true;
    }
  }
  as_numbers_ = AsFilter(as_numbers);
  sampled_literals_ = LiteralFilter(samples);
  literals_.reset(compile_patterns(literals, ids, 0));
}

}  // namespace bgpsieve
