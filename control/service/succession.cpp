#include "control/service/succession.hpp"

#include "control/text/terminal.hpp"

namespace bgpsieve {

Succession::Succession(const ControlSocket* socket, DatapathSetup& setup) {
  const auto is_inline = [](const LinkSpec& link) { return link.second.has_value(); };
  const auto replays = [](const PortSpec& port) { return !port.replayed_files().empty(); };
  if (socket == nullptr || std::ranges::none_of(setup.links, is_inline) ||
      std::ranges::any_of(ports_of(setup.links), replays))
    return;
  const std::string path = socket->path() + ".journal";
  const uint32_t digest = digest_of(setup.links);
  sessions_ = read_journal(path, digest);
  try {
    setup.journal = file_.emplace(path, setup.journal_geometry(digest)).memory();
  } catch (const std::runtime_error& error) {
    unlink(path.c_str());  // It would be out of date by the next start.
    warn(std::string("running without a journal: ") + error.what());
  }
}

void Succession::hand_over(Datapath& datapath) {
  datapath.restore(sessions_);
  sessions_.clear();
  if (file_) file_->commit();
}

}  // namespace bgpsieve
