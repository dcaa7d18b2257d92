#include <fmt/format.h>
#include <fmt/ranges.h>

#include <filesystem>
#include <fstream>

#include "control/commands/commands.hpp"
#include "control/report/events.hpp"
#include "control/service/control_socket.hpp"
#include "control/text/format.hpp"

namespace bgpsieve {
namespace {

void write_whole(const std::filesystem::path& path, const std::string& content) {
  std::ofstream file(path, std::ios::binary);
  file << content;
  file.close();
  if (!file) throw std::runtime_error(fmt::format("cannot write {}: {}", path.string(), last_error()));
}

std::string from_hex(const std::string& digits) {
  std::string octets;
  for (size_t at = 0; at + 1 < digits.size(); at += 2)
    octets += static_cast<char>(std::stoi(digits.substr(at, 2), nullptr, 16));
  return octets;
}

/// An earlier report may have been edited, so none is overwritten.
std::filesystem::path new_folder_for(const Json& incident, const std::filesystem::path& parent) {
  const std::string name = "incident-" + text_of(incident["id"]) +
                           (incident["origin_as"].is_null() ? "" : "-AS" + text_of(incident["origin_as"]));
  std::error_code error;
  std::filesystem::create_directories(parent, error);
  for (unsigned number = 1; !error; ++number) {
    std::filesystem::path folder = parent / (number == 1 ? name : fmt::format("{}.{}", name, number));
    if (std::filesystem::create_directory(folder, error)) return folder.lexically_normal();
  }
  throw std::runtime_error(fmt::format("cannot make a folder in {}: {}; choose another --output",
                                       parent.string(), error.message()));
}

}  // namespace

int report_command(const ClientOptions& client, const Flags& flags, const ReportOptions& options) {
  if (options.incident.empty())
    throw std::runtime_error("name an incident's id, such as 7, or an origin, such as AS64496");
  const Json dossiers =
      options.files.empty()
          ? ask_inspector(client.socket, {{"command", "report"}, {"choice", options.incident}})
          : dossiers_from_files(flags, options.files, options.incident);
  if (dossiers.empty())
    throw std::runtime_error(
        fmt::format("there is no incident {}; `bgpsieve {}` lists them, and an origin is written AS64496",
                    printable(octets_of(options.incident)),
                    options.files.empty() ? "show incidents" : "check --incidents"));
  for (const Json& dossier : dossiers) {
    const std::filesystem::path folder = new_folder_for(dossier["incident"], options.folder);
    std::string prefixes;
    for (const Json& prefix : dossier["prefixes"]) prefixes += text_of(prefix) + '\n';
    std::vector<std::string> names;
    for (const auto& [name, content] :
         {std::pair("report.txt", text_of(dossier["letter"])), std::pair("prefixes.txt", prefixes),
          std::pair("capture.pcapng", from_hex(dossier["capture"]))}) {
      if (content.empty()) continue;
      write_whole(folder / name, content);
      names.emplace_back(name);
    }
    Json event = new_event("report", wall_clock_now());
    event.update({{"id", dossier["incident"]["id"]}, {"folder", folder.string()}, {"files", names}});
    print(client.json ? json_line(event)
                      : fmt::format("{}\nWrote {} to {}\n", text_of(dossier["letter"]),
                                    fmt::join(names, ", "), folder.string()));
  }
  return kDone;
}

}  // namespace bgpsieve
