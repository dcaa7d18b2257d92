#include <fmt/format.h>
#include <fmt/ranges.h>

#include "control/commands/commands.hpp"
#include "control/files/decompress.hpp"
#include "control/files/records.hpp"
#include "control/files/text_file.hpp"
#include "control/import/ixf_roster.hpp"
#include "control/import/session_roster.hpp"
#include "control/text/format.hpp"
#include "control/text/terminal.hpp"

namespace bgpsieve {
namespace {

constexpr size_t kMaxExportSize = 128 << 20;

/// Lets a reader start at the octets that were peeked at.
class RestOfInput final : public Source {
 public:
  explicit RestOfInput(Input& input) : input_(input) {}

  size_t read(MutableBytes to) override {
    const size_t size = input_.buffered() != 0 ? std::min(input_.buffered(), to.size()) : 1;
    const Bytes next = input_.peek(size);
    std::ranges::copy(next, to.begin());
    input_.skip(next.size());
    return next.size();
  }

 private:
  Input& input_;
};

bool starts_like_records(Bytes head) {
  const bool is_utf16 = head.size() >= 2 && be16(head.data()) == 0xfeff;  // That may pass for MRT.
  return is_pcap(head) || is_pcapng(head) || (is_mrt(head) && !is_utf16);
}

class Importer {
 public:
  Importer(const ImportOptions& options, const Settings& settings)
      : options_(options), ports_(settings.ports), routers_(without_places(settings.routers)) {
    for (const std::string& router : options.routers) routers_.add(parse_prefix(router));
  }

  ImportedPeers read() {
    FileSource file(options_.file);
    Input raw(file);
    const std::unique_ptr<Source> decompressor = open_decompressor(raw);
    std::optional<Input> unpacked;
    Input& input = decompressor ? unpacked.emplace(*decompressor) : raw;
    RestOfInput rest(input);
    const Bytes head = input.peek(12);
    if (head.empty()) throw FileError("it is empty");
    return starts_like_records(head) ? read_sessions(rest) : read_export(rest);
  }

  ImportRemarks remarks;
  std::string fault;  ///< Why only a part of the file was read.
  bool lacks_router = false;

 private:
  ImportedPeers read_export(Source& source) {
    const std::string text = as_plain_text(read_all(source, kMaxExportSize));
    const size_t start = text.find_first_not_of(" \t\n");
    if (start == std::string::npos || (text[start] != '{' && text[start] != '['))
      throw FileError("it is neither an IX-F member export nor a pcap, pcapng or MRT file");
    return roster_of_export(read_ixf_export(text), {options_.exchange, options_.vlans, options_.only_clients},
                            routers_, remarks);
  }

  ImportedPeers read_sessions(Source& source) {
    if (!options_.exchange.empty() || !options_.vlans.empty() || options_.only_clients)
      throw FileError(
          "it is a capture, and --exchange, --vlan and --rs-clients choose from an IX-F member export");
    const SeenSessions seen = read_seen_sessions(source, ports_);
    fault = seen.fault;
    if (seen.ends.empty() && !fault.empty()) throw FileError(fault);
    if (seen.ends.empty())
      throw FileError(
          fmt::format("it has no BGP on TCP port {}; --port names another", fmt::join(ports_, " or ")));
    ImportedPeers roster = roster_of_sessions(seen.ends, routers_, remarks);
    const auto has_counterpart = [](const auto& entry) { return !entry.second.counterparts.empty(); };
    lacks_router = roster.routers.empty() && std::ranges::any_of(seen.ends, has_counterpart);
    return roster;
  }

  const ImportOptions& options_;
  std::vector<uint16_t> ports_;
  PrefixSet routers_;
};

}  // namespace

int import_command(const Flags& flags, const ImportOptions& options) {
  if (options.group && !is_valid_name(*options.group))
    throw std::runtime_error(
        fmt::format("--group: a name has 1 to {} octets, without control characters", kMaxNameSize));
  const std::string name = options.file == "-" ? "standard input" : printable(octets_of(options.file));
  Importer importer(options, load_settings(flags));
  ImportedPeers roster;
  try {
    roster = importer.read();
  } catch (const std::runtime_error& error) {
    throw std::runtime_error(fmt::format("{}: {}", name, error.what()));
  }
  for (const std::string& line : importer.remarks.lines()) warn(line);
  if (roster.peers.empty() && roster.routers.empty())
    throw std::runtime_error(fmt::format("{}: no member has an address to import", name));
  if (importer.lacks_router)
    warn("both ends of each session are listed as peers; name your own with --router ADDRESS");

  const std::string group = options.group.value_or("");
  if (flags.json) {
    for (const Json& event : roster_events(roster, group)) print(json_line(event));
  } else {
    print(roster_toml(roster, group));
  }
  if (!importer.fault.empty()) throw std::runtime_error(fmt::format("{}: {}", name, importer.fault));
  return kDone;
}

}  // namespace bgpsieve
