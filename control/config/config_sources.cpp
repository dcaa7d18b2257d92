#include "control/config/config_sources.hpp"

#include <fmt/format.h>
#include <glob.h>
#include <sys/stat.h>

#include <filesystem>
#include <set>

#include "control/files/text_file.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kMaxConfigSize = 64 << 20;
constexpr std::string_view kWildcards = "*?[";

struct Inclusion {
  std::string path;
  std::string place;  ///< Of the `include`. Empty for the main file.
};

[[noreturn]] void fail_to_include(const std::string& place, const std::string& why) {
  throw std::runtime_error(place.empty() ? why : fmt::format("{}: include: {}", place, why));
}

toml::table parse_file(const Inclusion& file) {
  try {
    return toml::parse(read_text_file(file.path, kMaxConfigSize), std::string_view(file.path));
  } catch (const toml::parse_error& error) {
    const std::string_view why = error.description();
    const bool unquoted = why.find("floating-point") != std::string_view::npos ||
                          why.find("value type") != std::string_view::npos;
    throw std::runtime_error(fmt::format("{}:{}: {}{}", file.path, error.source().begin.line,
                                         printable(octets_of(why)),
                                         unquoted ? "; addresses and words need quotes" : ""));
  } catch (const std::runtime_error& error) {
    fail_to_include(file.place, error.what());
  }
}

std::string without_wildcards(const std::string& path) {
  std::string escaped;
  for (const char one : path) {
    if (one == '\\' || kWildcards.find(one) != std::string_view::npos) escaped += '\\';
    escaped += one;
  }
  return escaped;
}

/// Sorted by their octets, so that the locale has no say.
std::vector<std::string> files_matching(const std::filesystem::path& pattern, const std::string& place) {
  const auto is_fatal = [](const char*, int error) { return error != ENOENT && error != ENOTDIR ? 1 : 0; };
  glob_t found{};
  const int status = glob(pattern.c_str(), GLOB_MARK | GLOB_NOSORT, is_fatal, &found);
  std::vector<std::string> paths(found.gl_pathv, found.gl_pathv + found.gl_pathc);
  globfree(&found);
  if (status != 0 && status != GLOB_NOMATCH)
    fail_to_include(place, fmt::format("a folder of {} cannot be read", pattern.string()));
  std::erase_if(paths, [](const std::string& path) { return path.ends_with('/'); });
  std::ranges::sort(paths);
  return paths;
}

std::vector<std::string> files_named(const TomlSection::Item& item, const std::filesystem::path& folder) {
  if (item.text.empty() || printable(octets_of(item.text)) != item.text)
    fail_to_include(item.place, "a path must not be empty, or have control characters");
  std::error_code error;
  const std::filesystem::path path = folder / item.text;
  if (std::filesystem::is_directory(path, error))
    return files_matching(std::filesystem::path(without_wildcards(path)) / "*.toml", item.place);
  const size_t wildcard = item.text.find_first_of(kWildcards);
  if (wildcard == std::string::npos || std::filesystem::exists(path, error))
    return {path == "-" ? "./-" : path.string()};
  const std::filesystem::path fixed = (folder / item.text.substr(0, wildcard)).parent_path();
  if (!fixed.empty() && !std::filesystem::is_directory(fixed, error))
    fail_to_include(item.place,
                    fmt::format("{}: {}", fixed.string(), error ? error.message() : "it is not a folder"));
  return files_matching(std::filesystem::path(without_wildcards(folder)) / item.text, item.place);
}

std::vector<Inclusion> inclusions_of(const toml::table& table, const std::string& path,
                                     std::vector<std::string>& remarks) {
  std::vector<Inclusion> inclusions;
  for (const TomlSection::Item& item : TomlSection({&table}, "").items("include")) {
    const std::vector<std::string> paths = files_named(item, std::filesystem::path(path).parent_path());
    if (paths.empty())
      remarks.push_back(fmt::format("{}: include: '{}' matches no file", item.place, item.text));
    for (const std::string& included : paths) inclusions.push_back({included, item.place});
  }
  return inclusions;
}

}  // namespace

std::deque<toml::table> parse_with_includes(const std::string& path, Settings& settings) {
  std::deque<toml::table> tables;
  std::set<std::pair<dev_t, ino_t>> seen;
  for (std::vector<Inclusion> pending{{path, ""}}; !pending.empty();) {
    const Inclusion file = std::move(pending.back());
    pending.pop_back();
    struct stat status {};
    if (stat(file.path.c_str(), &status) == 0 && !seen.emplace(status.st_dev, status.st_ino).second) continue;
    const toml::table& table = tables.emplace_back(parse_file(file));
    settings.files.push_back({file.path, table.empty()});
    const std::vector<Inclusion> inclusions = inclusions_of(table, file.path, settings.remarks);
    pending.insert(pending.end(), inclusions.rbegin(), inclusions.rend());
  }
  return tables;
}

}  // namespace bgpsieve
