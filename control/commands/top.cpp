#include <fmt/format.h>
#include <unistd.h>

#include <clocale>
#include <cmath>
#include <sstream>

#include "control/commands/commands.hpp"
#include "control/report/bypass_status.hpp"
#include "control/report/console.hpp"
#include "control/report/incident_text.hpp"
#include "control/service/control_socket.hpp"
#include "control/text/format.hpp"
#include "dataplane/base/counters.hpp"

// Last, and without its macros, which have names such as `move` and `erase`.
#define NCURSES_NOMACROS
#include <curses.h>

namespace bgpsieve {
namespace {

constexpr int kBarWidth = 30;
constexpr size_t kWorkersShown = 8;

struct Sample {
  Json counters;
  Json ports;
  Json overview;  ///< Null from an inspector before 1.2.0.

  static Sample take(const std::string& socket) {
    Sample sample{
        ask_inspector(socket, {{"command", "counters"}}), ask_inspector(socket, {{"command", "ports"}}), {}};
    if (sample.counters["blind_spots"].contains("incident_notes"))
      sample.overview = ask_inspector(socket, {{"command", "overview"}});
    return sample;
  }
};

struct Line {
  enum Style : uint8_t { plain, heading, alarm };

  std::string text;
  Style style = plain;
};

double sum_of(const Json& value) {
  if (value.is_number()) return value;
  double sum = 0;
  for (const Json& item : value) sum += item.get<double>();
  return sum;
}

double lost_frames(const Sample& sample) {
  double lost = 0;
  // An inspector of an older release lacks some.
  for (const CounterId loss : kPortLosses)
    lost += sample.counters["dropped"].value(std::string(kCounters[loss.index].name), 0.0);
  if (sample.counters.contains("bypass")) {
    const Json& dropped = sample.counters["bypass"]["dropped"];
    lost += sum_of(dropped) - sum_of(dropped["stale"]);
  }
  for (const Json& port : sample.ports)
    lost += sum_of(port["imissed"]) + sum_of(port["ierrors"]) + sum_of(port["oerrors"]);
  return lost;
}

std::string whole(double number) { return grouped(static_cast<uint64_t>(std::round(std::max(number, 0.0)))); }

class View {
 public:
  View(const Sample& now, const Sample& before)
      : now_(now),
        before_(before),
        seconds_(sum_of(now.counters["uptime_seconds"]) - sum_of(before.counters["uptime_seconds"])) {}

  std::vector<Line> lines(size_t height) {
    const Json& counters = now_.counters;
    lines_.push_back(
        {fmt::format("bgpsieve  {} mode  {}  {}  up {}  flows {}  (q quits)", text_of(counters["mode"]),
                     text_of(counters["profile"]), text_of(counters["simd"]),
                     duration_text(counters["uptime_seconds"]), grouped(counters["flows"])),
         Line::heading});
    if (counters.contains("bypass"))
      lines_.push_back({bypass_headline(counters["bypass"]),
                        counters["bypass"]["state"] == "inspecting" ? Line::plain : Line::alarm});
    if (!now_.overview.is_null()) add_overview();
    add_rates();
    add_workers();
    const size_t rows = std::max<size_t>(height, lines_.size() + 6) - lines_.size() - 4;
    if (counters["errors"].empty()) lines_.insert(lines_.end(), {{""}, {"No findings."}});
    add_table(worst_peer_table(counters["errors"], rows / 2));
    if (const std::string own = own_findings_line(counters["errors"]); !own.empty()) lines_.push_back({own});
    add_table(error_class_table(counters["errors"], rows - rows / 2));
    return lines_;
  }

 private:
  double rate(double now, double before) const { return seconds_ > 0 ? (now - before) / seconds_ : 0; }

  void add_overview() {
    constexpr size_t kIncidentsShown = 4;
    const Json& peers = now_.overview["peers"];
    const Json& incidents = now_.overview["incidents"];
    const auto in_state = [&](const char* state) {
      return std::ranges::count_if(peers, [&](const Json& row) { return row["state"] == state; });
    };
    uint64_t flaps = 0;
    for (const Json& row : peers) flaps += row["flaps"].get<uint64_t>();
    lines_.push_back({fmt::format("peers: {} up, {} down, {} unseen, {}   incidents: {} open, {} affected",
                                  in_state("up"), in_state("down"), in_state("unseen"),
                                  counted(flaps, "flap"), whole(sum_of(incidents["open"])),
                                  counted(static_cast<uint64_t>(sum_of(incidents["affected"])), "route")),
                      in_state("down") != 0 ? Line::alarm : Line::plain});
    if (const std::string dry_run = dry_run_line(now_.counters); !dry_run.empty())
      lines_.push_back({dry_run.substr(0, dry_run.size() - 1)});
    if (!incidents["needs_refresh"].empty())
      lines_.push_back(
          {"ask for a route refresh from " + list_of_peers(incidents["needs_refresh"]), Line::alarm});
    add_table(incident_table(incidents["worst"], kIncidentsShown));
  }

  void add_rates() {
    lines_.insert(lines_.end(),
                  {{""}, {fmt::format("{:<20}{:>16}{:>22}", "", "PER SECOND", "TOTAL"), Line::heading}});
    const auto add = [&](std::string_view name, double now, double before, bool bad) {
      lines_.push_back({fmt::format("{:<20}{:>16}{:>22}", name, whole(rate(now, before)), whole(now)),
                        bad && now > before ? Line::alarm : Line::plain});
    };
    const auto add_counter = [&](std::string_view name, const char* key, bool bad) {
      add(name, sum_of(now_.counters[key]), sum_of(before_.counters[key]), bad);
    };
    if (now_.counters.contains("bypass") && before_.counters.contains("bypass"))
      add("frames at the bypass", now_.counters["bypass"]["packets"], before_.counters["bypass"]["packets"],
          false);
    add_counter("frames", "packets", false);
    add_counter("BGP messages", "messages", false);
    add_counter("findings", "findings", true);
    add_counter("responses", "responses", false);
    add("frames lost", lost_frames(now_), lost_frames(before_), true);
    add_counter("octets uninspected", "uninspected_bytes", true);
    add_counter("events dropped", "events_dropped", true);
  }

  void add_workers() {
    const Json& workers = now_.counters["workers"];
    lines_.push_back({""});
    for (size_t i = 0; i < std::min({workers.size(), before_.counters["workers"].size(), kWorkersShown});
         ++i) {
      const Json& before = before_.counters["workers"][i];
      const double load = std::clamp(rate(workers[i]["busy_seconds"], before["busy_seconds"]), 0.0, 1.0);
      lines_.push_back({fmt::format("worker {:<2} [{:<{}}] {:3.0f}%  {:>12} frames/s", i,
                                    std::string(static_cast<size_t>(load * kBarWidth), '#'), kBarWidth,
                                    100 * load, whole(rate(workers[i]["packets"], before["packets"]))),
                        load > 0.9 ? Line::alarm : Line::plain});
    }
    if (workers.size() > kWorkersShown)
      lines_.push_back({fmt::format("and {} more workers", workers.size() - kWorkersShown)});
    for (const Json& port : now_.ports) {
      if (port["carrier"] == false)
        lines_.push_back({text_of(port["port"]) + (port.value("lowered", false)
                                                       ? " is lowered, since its partner has no carrier"
                                                       : " has no carrier"),
                          Line::alarm});
    }
  }

  void add_table(const Table& table) {
    if (table.empty()) return;
    lines_.push_back({""});
    std::istringstream text(table.render(Palette(false)));
    Line::Style style = Line::heading;
    for (std::string line; std::getline(text, line);)
      lines_.push_back({line, std::exchange(style, Line::plain)});
  }

  const Sample& now_;
  const Sample& before_;
  double seconds_;
  std::vector<Line> lines_;
};

class Screen {
 public:
  Screen() : terminal_(newterm(nullptr, stdout, stdin)) {
    if (terminal_ == nullptr)
      throw std::runtime_error("cannot draw on this terminal; check TERM, or use `bgpsieve show counters`");
    cbreak();
    noecho();
    curs_set(0);
    coloured_ = wants_colour() && has_colors() && start_color() == OK && use_default_colors() == OK &&
                init_pair(1, COLOR_RED, -1) == OK;
  }
  ~Screen() {
    endwin();
    delscreen(terminal_);
  }
  Screen(const Screen&) = delete;
  Screen& operator=(const Screen&) = delete;

  void draw(const std::vector<Line>& lines) const {
    erase();
    for (int row = 0; row < std::min(LINES, static_cast<int>(lines.size())); ++row) {
      const Line& line = lines[static_cast<size_t>(row)];
      attr_set(line.style == Line::plain ? A_NORMAL : A_BOLD, line.style == Line::alarm && coloured_ ? 1 : 0,
               nullptr);
      mvaddnstr(row, 0, line.text.c_str(), COLS);
    }
    refresh();
  }

 private:
  SCREEN* terminal_;
  bool coloured_ = false;
};

}  // namespace

int top_command(const ClientOptions& options, double interval_seconds) {
  const auto interval = static_cast<int>(interval_seconds * 1000);
  Sample before = Sample::take(options.socket);
  if (options.json || isatty(STDOUT_FILENO) == 0) {  // One sample, for a script or a ticket.
    usleep(static_cast<useconds_t>(interval) * 1000);
    const Sample now = Sample::take(options.socket);
    if (options.json) print(json_line(before.counters) + json_line(now.counters));
    for (const Line& line : options.json ? std::vector<Line>() : View(now, before).lines(40))
      print(line.text + '\n');
    return kDone;
  }
  static_cast<void>(std::setlocale(LC_CTYPE, ""));
  const Screen screen;
  timeout(interval);
  for (int key = 0; key != 'q' && key != 'Q'; key = getch()) {
    if (key == ERR && isatty(STDIN_FILENO) == 0)
      napms(interval);  // Without a keyboard, getch() does not wait.
    Sample now = Sample::take(options.socket);
    screen.draw(View(now, before).lines(static_cast<size_t>(LINES)));
    before = std::move(now);
  }
  return kDone;
}

}  // namespace bgpsieve
