// The commands. Each returns the exit status, or throws what keeps it from doing its job.
#pragma once

#include "control/config/settings.hpp"
#include "control/report/census.hpp"

namespace bgpsieve {

enum ExitStatus : int { kDone = 0, kFindings = 1, kFailed = 2 };

int run_command(const Flags& flags, bool check_config_only);
int bypass_command(const Flags& flags);

struct CheckOptions {
  std::vector<std::string> files;
  bool with_census = false;
  CensusView census;
};
int check_command(const Flags& flags, const CheckOptions& options);
/// Reporter::dossiers() of the files, of which nothing is printed.
Json dossiers_from_files(const Flags& flags, const std::vector<std::string>& files,
                         const std::string& incident);

/// What is empty was not given.
struct ExplainOptions {
  std::vector<std::string> hex;
  std::string profile = "rfc7606";
  std::string as_width;
  std::string add_path;
  std::string extended_messages;
  std::string relation;
  bool enhanced_refresh = false;
  bool json = false;
};
int explain_command(const ExplainOptions& options);

struct ImportOptions {
  std::string file;
  std::string exchange;
  std::vector<std::string> vlans;
  bool only_clients = false;
  std::vector<std::string> routers;
  std::optional<std::string> group;
};
int import_command(const Flags& flags, const ImportOptions& options);

struct RulesOptions {
  std::string id;
  std::string profile;
  bool json = false;
  bool markdown = false;
};
int rules_command(const RulesOptions& options);

struct ClientOptions {
  std::string socket;
  bool json = false;
};
struct ShowOptions {
  std::string subject;
  std::string incident;
  CensusView census;
};
int show_command(const ClientOptions& options, const ShowOptions& show);

struct ReportOptions {
  std::string incident;
  std::vector<std::string> files;  ///< Without any, the running inspector is asked.
  std::string folder = ".";
};
int report_command(const ClientOptions& client, const Flags& flags, const ReportOptions& options);

int top_command(const ClientOptions& options, double interval_seconds);
int reload_command(const ClientOptions& options);

struct InjectOptions {
  std::string target;
  std::string other;
  std::string response = "notification";
  std::string text;
  unsigned code = 6;
  std::optional<unsigned> subcode;
};
int inject_command(const ClientOptions& client, const InjectOptions& options);

struct DoctorOptions {
  std::vector<std::string> ports;
  std::string config;
  std::string root;  ///< Under which /sys and /proc are looked for.
  bool bind = false;
  bool unbind = false;
  bool force = false;
  bool json = false;
};
int doctor_command(const DoctorOptions& options);

}  // namespace bgpsieve
