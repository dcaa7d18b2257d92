// A list of EAL options that every DPDK release takes. From 25.11, the EAL refuses one that is given twice.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace bgpsieve {

/// An option is named by any of its spellings, so `-m` also means `--memory-size`.
class EalOptions {
 public:
  using Names = std::initializer_list<std::string_view>;

  /// Each option takes the place of an earlier one that sets the same, unless it adds to a list as `-a` does.
  void add(const std::vector<std::string>& words);
  void remove(Names names);
  bool has_any(Names names) const;
  std::vector<std::string> words() const;

 private:
  struct Option {
    std::string setting;
    std::vector<std::string> words;
  };

  std::vector<Option> options_;
};

}  // namespace bgpsieve
