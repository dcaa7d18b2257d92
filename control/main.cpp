// The command line.
#include <CLI/CLI.hpp>

#include "control/commands/commands.hpp"
#include "control/commands/startup.hpp"
#include "control/text/log_priority.hpp"
#include "control/text/names.hpp"
#include "control/text/terminal.hpp"

namespace bgpsieve {
namespace {

template <size_t kSize>
CLI::Option* add_choice(CLI::App& command, const char* flag, std::string& value,
                        const std::array<std::string_view, kSize>& names, const char* help) {
  return command.add_option(flag, value, help)
      ->transform(CLI::IsMember(std::vector<std::string>(names.begin(), names.end()), CLI::ignore_case));
}

/// Each use of the flag takes one value, so that it cannot swallow the file names behind it.
template <class Value>
CLI::Option* add_repeatable(CLI::App& command, const char* flag, std::vector<Value>& values, const char* type,
                            const char* help) {
  return command.add_option(flag, values, help)->allow_extra_args(false)->type_name(type);
}

class CommandLine {
 public:
  /// Setting up the other commands would be a tenth of the time that `check` takes to start.
  explicit CommandLine(bool is_check)
      : app_("bgpsieve inspects BGP on the wire, and in captures.", "bgpsieve") {
    app_.set_version_flag("--version", std::string("bgpsieve ") + BGPSIEVE_VERSION);
    app_.require_subcommand(0, 1);
    app_.footer(
        "Example: bgpsieve check peering.pcap\n\nExit status: 0 done; 1 findings above `log`, or gaps on the "
        "host; 2 could not do the job.");
    app_.get_formatter()->column_width(32);
    if (is_check) {
      add_check();
      return;
    }
    add_run();
    add_bypass();
    add_check();
    add_explain();
    add_rules();
    add_import();
    add_clients();
    add_doctor();
  }

  int execute(int argc, char** argv) {
    std::vector<std::string> arguments(std::reverse_iterator(argv + argc), std::reverse_iterator(argv + 1));
    // CLI11 would take the brackets of a pasted array for those of its own lists.
    for (std::string& argument : arguments) {
      if (arguments.back() == "explain" && argument.starts_with('[')) argument.insert(0, " ");
    }
    try {
      app_.parse(arguments);
    } catch (const CLI::Success& request) {
      return app_.exit(request);
    } catch (const CLI::ParseError& error) {
      const std::vector<CLI::App*> chosen = app_.get_subcommands();
      throw std::runtime_error(std::string(error.what()) + "; see `bgpsieve " +
                               (chosen.empty() ? "" : chosen[0]->get_name() + " ") + "--help`");
    }
    if (action_) return action_();
    std::cerr << app_.help();
    return kFailed;
  }

 private:
  CLI::App& add_command(const char* name, const char* summary, const char* example, bool& json,
                        std::function<int()> action) {
    CLI::App& command = *app_.add_subcommand(name, summary);
    command.footer(std::string("Example: ") + example);
    command.add_flag("--json", json, "Print JSON Lines");
    command.callback([this, action = std::move(action)] { action_ = action; });
    return command;
  }

  void add_rulebook_flags(CLI::App& command) {
    command.add_option("--config", flags_.config, "A TOML configuration; flags override it")
        ->type_name("FILE");
    add_choice(command, "--profile", flags_.profile, kProfileNames, "The rulebook; default rfc7606");
    add_repeatable(command, "--port", flags_.ports, "N",
                   "A TCP port that carries BGP (repeatable); default 179")
        ->check(CLI::Range(1, 65535).description(""));
  }

  void add_inspection_flags(CLI::App& command) {
    add_rulebook_flags(command);
    add_choice(command, "--as-if", flags_.as_if, kModeNames,
               "Change nothing, but say what that mode would do");
    add_choice(command, "--simd", flags_.simd, kSimdNames, "Force a kernel");
    command
        .add_option("--evidence", flags_.evidence,
                    "Write a pcapng file there for each incident's first few messages")
        ->type_name("DIR");
    command
        .add_option("--evidence-max-mib", flags_.evidence_max_mib,
                    "Delete the oldest evidence past this size; default 256")
        ->check(CLI::Range(1, 1 << 24).description(""));
  }

  static void add_census_flags(CLI::App& command, CensusView& view) {
    command.add_flag("--lan", view.is_lan_wide, "Sum the census of attributes over all peers");
    add_repeatable(command, "--code", view.codes, "N", "Only this attribute type in the census (repeatable)")
        ->check(CLI::Range(0, 255).description(""));
    add_repeatable(command, "--from", view.peers, "ADDRESS|PREFIX|NAME",
                   "Only this peer in the census (repeatable)");
  }

  void add_worker_flags(CLI::App& command) {
    command.add_option("--workers", flags_.workers, "Worker cores; default 1")
        ->check(CLI::Range(1U, kMaxWorkers));
    command.add_option("--eal", flags_.eal, "Further EAL arguments")->type_name("'ARGS'");
    command.add_flag("--idle-backoff", flags_.idle_backoff,
                     "Sleep on a quiet link, instead of using a whole core");
  }

  void add_bypass() {
    CLI::App& bypass = add_command("bypass", "Carry inline links, so that they outlive the inspector",
                                   "bgpsieve bypass --inline eth1 eth2 --bypass-socket /run/bypass.sock",
                                   flags_.json, [this] { return bypass_command(flags_); });
    add_repeatable(bypass, "--inline", flags_.inline_links, "A B", "Forward between two ports (repeatable)");
    bypass.add_option("--config", flags_.config, "A TOML configuration; flags override it")
        ->type_name("FILE");
    bypass.add_option("--bypass-socket", flags_.bypass_socket, "Where an inspector attaches")
        ->type_name("PATH");
    bypass.add_option("--bypass-user", flags_.bypass_user, "The user who may attach, besides root")
        ->type_name("NAME");
    bypass
        .add_option("--grace-ms", flags_.bypass_grace_ms,
                    "How long guarded frames wait for an inspector; default 5000")
        ->check(CLI::Range(kLeastGraceMs, kMostGraceMs).description(""));
    bypass.add_option("--metrics", flags_.bypass_metrics, "Serve the bypass's own /metrics there")
        ->type_name("HOST:PORT");
    add_worker_flags(bypass);
  }

  void add_run() {
    CLI::App& run = add_command("run", "Inspect a link with DPDK",
                                "bgpsieve run --inline eth1 eth2 --events events.jsonl", flags_.json,
                                [this] { return run_command(flags_, check_config_); });
    add_repeatable(run, "--inline", flags_.inline_links, "A B",
                   "Forward between two ports (repeatable). A port is a PCI address, an interface or a DPDK "
                   "virtual device");
    add_repeatable(run, "--tap", flags_.taps, "PORT",
                   "Only listen on a port, and open the tunnels of mirrors (repeatable)");
    add_inspection_flags(run);
    add_choice(
        run, "--mode", flags_.mode, kModeNames,
        "Default monitor, which never changes or drops a frame; shield repairs, and never ends a session");
    add_repeatable(run, "--peer", flags_.peers, "ADDRESS|PREFIX",
                   "A sender that shield, scrub and enforce may act on (repeatable)");
    add_choice(run, "--response", flags_.response, kResponseNames,
               "How a session is ended; default notification");
    run.add_option("--events", flags_.events, "Append JSON Lines events there")->type_name("FILE");
    run.add_option("--socket", flags_.socket, "The control socket")->type_name("PATH");
    run.add_option("--metrics", flags_.metrics, "Serve Prometheus /metrics there")->type_name("HOST:PORT");
    run.add_option("--bypass-socket", flags_.bypass_socket, "Attach to the bypass there, and take its links")
        ->type_name("PATH");
    add_worker_flags(run);
    run.add_flag("--incidents", flags_.incidents, "Print the incidents at the stop");
    run.add_flag("--check-config", check_config_, "Test the configuration, and open no port");
    run.add_option("--address", flags_.address, "With --check-config: print what applies to this address")
        ->type_name("ADDRESS")
        ->needs("--check-config");
  }

  void add_check() {
    CLI::App& check = add_command("check", "Inspect pcap, pcapng or MRT files",
                                  "bgpsieve check --json peering.pcap updates.20190101.0000.gz", flags_.json,
                                  [this] { return check_command(flags_, check_); });
    check.add_option("file", check_.files, "Plain or compressed; - is standard input")
        ->required()
        ->type_name("FILE");
    add_inspection_flags(check);
    check.add_flag("--attributes", check_.with_census,
                   "Also count each peer's attribute types, for allow_attributes");
    add_census_flags(check, check_.census);
    check.add_flag("--incidents", flags_.incidents, "Also print the incidents");
  }

  void add_explain() {
    constexpr std::array<std::string_view, 2> kYesOrNo{"yes", "no"}, kWidths{"2", "4"};
    constexpr std::array<std::string_view, 3> kRelations{"internal", "external", "confederation"};
    CLI::App& explain =
        add_command("explain", "Take one message apart", "bgpsieve explain 001a 02 0000 0003 400100",
                    explain_.json, [this] { return explain_command(explain_); });
    explain
        .add_option("hex", explain_.hex,
                    "A message, packet, body or attribute, as a log has it; default standard input")
        ->type_name("HEX");
    add_choice(explain, "--profile", explain_.profile, kProfileNames, "The rulebook; default rfc7606");
    add_choice(explain, "--as-width", explain_.as_width, kWidths,
               "The octets in an AS number; default whichever fits");
    add_choice(explain, "--add-path", explain_.add_path, kYesOrNo,
               "Whether prefixes have path identifiers; default whichever fits");
    add_choice(explain, "--extended-messages", explain_.extended_messages, kYesOrNo,
               "Whether the receiver takes more than 4096 octets; default yes");
    add_choice(explain, "--relation", explain_.relation, kRelations,
               "The kind of session; by default, rules that need it stay quiet");
    explain.add_flag("--enhanced-refresh", explain_.enhanced_refresh,
                     "The sender advertised Enhanced Route Refresh");
  }

  void add_rules() {
    CLI::App& rules = add_command("rules", "List the rules", "bgpsieve rules update.origin.value",
                                  rules_.json, [this] { return rules_command(rules_); });
    rules.add_option("id", rules_.id, "One rule, or the start of several ids")->type_name("ID");
    add_choice(rules, "--profile", rules_.profile, kProfileNames, "Only this rulebook's rules");
    rules.add_flag("--markdown", rules_.markdown, "Print the rule reference");
  }

  void add_import() {
    CLI::App& command =
        add_command("import", "Print [[peer]] entries for an IX-F member export, or a capture",
                    "bgpsieve import --vlan Peering --group members ixf.json > members.toml", flags_.json,
                    [this] { return import_command(flags_, import_); });
    command
        .add_option("file", import_.file,
                    "JSON, pcap, pcapng or MRT, plain or compressed; - is standard input")
        ->required()
        ->type_name("FILE");
    command.add_option("--exchange", import_.exchange, "Of an export with several")->type_name("ID|NAME");
    add_repeatable(command, "--vlan", import_.vlans, "ID|NAME", "Of an exchange with several (repeatable)");
    command.add_flag("--rs-clients", import_.only_clients,
                     "Skip addresses that do not use the route servers");
    command.add_option("--group", import_.group, "Put every entry in this group")->type_name("NAME");
    add_repeatable(command, "--router", import_.routers, "ADDRESS|PREFIX",
                   "One of your own, and no peer (repeatable)");
    command.add_option("--config", flags_.config, "Take `routers` and `port` from this configuration")
        ->type_name("FILE");
    add_repeatable(command, "--port", flags_.ports, "N",
                   "A TCP port that carries BGP (repeatable); default 179")
        ->check(CLI::Range(1, 65535).description(""));
  }

  CLI::App& add_client(const char* name, const char* summary, const char* example,
                       std::function<int()> action) {
    CLI::App& command = add_command(name, summary, example, client_.json, std::move(action));
    command.add_option("--socket", client_.socket, "The inspector's control socket")->type_name("PATH");
    return command;
  }

  void add_clients() {
    constexpr std::array<std::string_view, 6> kSubjects{"counters", "sessions",   "incidents",
                                                        "ports",    "attributes", "bypass"};
    CLI::App& show = add_client(
        "show", "Print a running inspector's counters, sessions, incidents, ports, attributes or bypass",
        "bgpsieve show sessions", [this] { return show_command(client_, show_); });
    add_choice(show, "subject", show_.subject, kSubjects, "What to show")->required();
    show.add_option("incident", show_.incident, "Only the incident with this id, or those of this origin")
        ->type_name("ID|ASn");
    add_census_flags(show, show_.census);

    CLI::App& report =
        add_client("report", "Write what to send an incident's originator", "bgpsieve report AS64496",
                   [this] { return report_command(client_, flags_, report_); });
    report.add_option("incident", report_.incident, "An incident's id, or an origin")
        ->required()
        ->type_name("ID|ASn");
    report.add_option("file", report_.files, "Read these, as `check` does, in place of a running inspector")
        ->type_name("FILE");
    report.add_option("--output", report_.folder, "Where each incident gets a folder; default here")
        ->type_name("DIR");
    add_rulebook_flags(report);

    CLI::App& top = add_client("top", "Watch a running inspector", "bgpsieve top --interval 2",
                               [this] { return top_command(client_, interval_); });
    top.add_option("--interval", interval_, "Seconds between updates; default 1")
        ->check(CLI::Range(0.1, 3600.0).description(""));

    CLI::App& inject = add_client("inject", "End a session with a NOTIFICATION or RST",
                                  "bgpsieve inject 192.0.2.1 --code 6 --subcode 2 --text 'back at 04:00 UTC'",
                                  [this] { return inject_command(client_, inject_); });
    inject.add_option("target,--peer", inject_.target, "The end that gets the NOTIFICATION")
        ->required()
        ->type_name("ADDRESS[:PORT]");
    inject.add_option("--other", inject_.other, "The other end, if the target has several sessions")
        ->type_name("ADDRESS[:PORT]");
    inject.add_option("--code", inject_.code, "The error code; default 6, Cease");
    inject.add_option("--subcode", inject_.subcode,
                      "The subcode; default 2, Administrative Shutdown, for Cease, else 0");
    inject.add_option("--text", inject_.text, "A Shutdown Communication (RFC 9003)");
    add_choice(inject, "--response", inject_.response, kResponseNames, "Default notification");

    add_client("reload", "Reread the configuration and reopen the event file", "bgpsieve reload",
               [this] { return reload_command(client_); });
  }

  void add_doctor() {
    CLI::App& doctor = add_command("doctor", "Check the host, and print the fix for each gap",
                                   "bgpsieve doctor 0000:03:00.0 eth1", doctor_.json,
                                   [this] { return doctor_command(doctor_); });
    doctor
        .add_option("port", doctor_.ports, "The ports to check; default those of the installed configuration")
        ->type_name("PORT");
    doctor.add_option("--config", doctor_.config, "Check this configuration's ports too")->type_name("FILE");
    CLI::Option* bind = doctor.add_flag("--bind", doctor_.bind, "Bind the PCI ports to vfio-pci");
    doctor.add_flag("--force", doctor_.force, "Bind even a port whose interface carries an address")
        ->needs(bind);
    doctor.add_flag("--unbind", doctor_.unbind, "Give the PCI ports back to their kernel drivers")
        ->excludes(bind);
    doctor.add_option("--root", doctor_.root, "Look for /sys, /proc and /etc under this folder")
        ->type_name("DIR");
  }

  CLI::App app_;
  std::function<int()> action_;
  Flags flags_;
  bool check_config_ = false;
  CheckOptions check_;
  ExplainOptions explain_;
  RulesOptions rules_;
  ImportOptions import_;
  ClientOptions client_;
  ShowOptions show_;
  ReportOptions report_;
  double interval_ = 1;
  InjectOptions inject_;
  DoctorOptions doctor_;
};

/// The loader calls this before the constructors of DPDK's libraries, which run long before main().
[[gnu::used, gnu::section(".preinit_array")]] void (*const kBeforeLibraries)(int, char**,
                                                                             char**) = defer_early_hangup;

}  // namespace
}  // namespace bgpsieve

int main(int argc, char** argv) {
  bgpsieve::mark_priorities_for_journal();
  try {
    const int status =
        bgpsieve::CommandLine(argc > 1 && std::string_view(argv[1]) == "check").execute(argc, argv);
    bgpsieve::flush_output();
    return status;
  } catch (const std::exception& error) {
    bgpsieve::report_error(error.what());
    return bgpsieve::kFailed;
  }
}
