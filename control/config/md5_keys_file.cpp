#include "control/config/md5_keys_file.hpp"

#include <fmt/format.h>

#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

constexpr std::string_view kKeySeparators = " \t";

void skip_key_separators(std::string_view& line) {
  line.remove_prefix(std::min(line.find_first_not_of(kKeySeparators), line.size()));
}

/// Within the quotes, a backslash stands before a quote or a backslash.
std::string take_quoted_name(std::string_view& line) {
  std::string name;
  for (size_t at = 1; at < line.size(); ++at) {
    if (line[at] == '"') {
      line.remove_prefix(at + 1);
      return name;
    }
    if (line.substr(at).starts_with("\\\"") || line.substr(at).starts_with("\\\\")) ++at;
    name += line[at];
  }
  throw std::runtime_error("the quote of its name is not closed");
}

std::optional<Prefix> address_of_key(const std::string& word) {
  if (!parse_address(word.substr(0, word.find('/')))) return std::nullopt;
  try {
    return parse_prefix(word);
  } catch (const std::runtime_error&) {
    throw std::runtime_error("its prefix has host bits, or a wrong length");
  }
}

void add_key_line(std::string_view text, size_t number, Md5Keys& keys) {
  Md5Keys::Line line;
  line.number = number;
  std::string owner;
  if (text.starts_with('"')) {
    owner = take_quoted_name(text);
  } else {
    owner = text.substr(0, text.find_first_of(kKeySeparators));
    text.remove_prefix(owner.size());
    line.address = address_of_key(owner);
  }
  const size_t size_with_separators = text.size();
  skip_key_separators(text);
  if (text.empty() || text.size() == size_with_separators || text.size() > Md5Key::kMaxSize) {
    throw std::runtime_error(fmt::format(
        "a line has an address, a prefix or a peer's name, white space, and a key of 1 to {} octets",
        Md5Key::kMaxSize));
  }
  line.key = Md5Key(octets_of(text));
  line.ends_in_space = kKeySeparators.find(text.back()) != std::string_view::npos;

  const size_t index = keys.lines.size();
  const size_t* first = line.address ? keys.by_address.add(*line.address, index)
                                     : &keys.by_name.try_emplace(owner, index).first->second;
  if (first != nullptr && *first != index)
    throw std::runtime_error(fmt::format("line {} has a key for the same {}", keys.lines[*first].number,
                                         line.address ? "address" : "name; a name with spaces needs quotes"));
  keys.lines.push_back(line);
}

}  // namespace

Md5Keys parse_md5_keys(std::string_view text, const std::string& path) {
  Md5Keys keys;
  for (size_t number = 1; !text.empty(); ++number) {
    std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    skip_key_separators(line);
    try {
      if (!line.empty() && !line.starts_with('#')) add_key_line(line, number, keys);
    } catch (const std::runtime_error& error) {
      throw std::runtime_error(fmt::format("{}:{}: {}", path, number, error.what()));
    }
  }
  return keys;
}

}  // namespace bgpsieve
