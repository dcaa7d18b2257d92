#include "dataplane/journal/reader.hpp"

#include <map>
#include <string>

#include "dataplane/bgp/message_layout.hpp"

namespace bgpsieve::journal {
namespace {

[[noreturn]] void damaged(const std::string& what) { throw Unreadable("is damaged (" + what + ")"); }

Geometry geometry_of(Bytes file) {
  if (!std::ranges::equal(at_most(file, kMagic.size()), kMagic))
    throw Unreadable("is some other program's file");
  if (file.size() < sizeof(Header)) damaged("its header is cut off");
  const auto header = load<Header>(file.data());
  if (header.version > kVersion) {
    throw Unreadable("has format " + std::to_string(header.version) +
                     ", and this bgpsieve reads only up to " + std::to_string(kVersion));
  }
  if (header.version == 0 || header.check != check_of(header)) damaged("its header fails its check");
  const Geometry& geometry = header.geometry;
  if (geometry.sections == 0 || (file.size() - sizeof(Header)) / geometry.sections != section_size(geometry))
    damaged("its size is not the one in its header");
  return geometry;
}

std::vector<uint8_t> whole_open(std::vector<Piece> pieces) {
  std::ranges::sort(pieces, {}, &Piece::seq);
  std::vector<uint8_t> open;
  for (const Piece& piece : pieces) {
    if (piece.seq == open.size()) open.insert(open.end(), piece.octets.begin(), piece.octets.end());
  }
  if (open.size() < kHeaderSize || length_of(open) != open.size() || type_of(open) != type::open)
    open.clear();
  return open;
}

/// `blocks` are one session's. Empty if it was being made or removed.
std::optional<SavedSession> session_of(const std::vector<Block>& blocks, const Positions& positions) {
  SavedSession session;
  std::array<std::vector<Piece>, 2> opens;
  const Block* context = nullptr;
  for (const Block& block : blocks) {
    if (block.kind == Block::context) {
      if (context == nullptr || static_cast<int32_t>(block.seq - context->seq) > 0) context = &block;
      continue;
    }
    SavedDirection& direction = session.directions[block.side];
    (block.kind == Block::open   ? opens[block.side]
     : block.kind == Block::tail ? direction.tails
                                 : direction.rewrites)
        .push_back({block.seq, {block.payload().begin(), block.payload().end()}});
  }
  if (context == nullptr) return std::nullopt;
  const std::optional<ConnectionContext> decoded = decode_context(context->payload());
  if (!decoded) damaged("a session's headers are impossible");
  session.context = *decoded;
  for (unsigned side = 0; side < 2; ++side) {
    SavedDirection& direction = session.directions[side];
    direction.open = whole_open(opens[side]);
    for (unsigned position = 0; position < kPositions; ++position) {
      const uint64_t word = positions.words[side][position];
      if (word == 0 && (position == boundary || position == proxy_acked)) continue;
      if (word != word_of(static_cast<uint32_t>(word), context->serial))
        damaged("a position fails its check");
      direction.positions[position] = static_cast<uint32_t>(word);
    }
  }
  return session;
}

void read_section(Bytes section, const Geometry& geometry, std::vector<SavedSession>& sessions) {
  std::map<std::pair<uint32_t, uint32_t>, std::vector<Block>> by_owner;
  for (Bytes rest = section.subspan(geometry.slots * sizeof(Positions)); !rest.empty();
       rest = rest.subspan(sizeof(Block))) {
    if (load<uint32_t>(rest.data()) == 0) continue;
    const auto block = load<Block>(rest.data());
    if (block.check != check_of(block) || block.slot >= geometry.slots || block.kind > Block::rewrite ||
        block.side > 1)
      damaged("a block fails its check");
    by_owner[{block.slot, block.serial}].push_back(block);
  }
  for (const auto& [owner, blocks] : by_owner) {
    if (std::optional<SavedSession> session =
            session_of(blocks, load<Positions>(&section[owner.first * sizeof(Positions)])))
      sessions.push_back(std::move(*session));
  }
}

}  // namespace

std::vector<SavedSession> read(Bytes file, uint32_t links) {
  const Geometry geometry = geometry_of(file);
  std::vector<SavedSession> sessions;
  const size_t size = section_size(geometry);
  for (uint32_t section = 0; section < geometry.sections && size != 0; ++section) {
    const size_t first = sessions.size();
    read_section(file.subspan(sizeof(Header) + section * size, size), geometry, sessions);
    for (SavedSession& session : std::span(sessions).subspan(first)) session.section = section;
  }
  for (SavedSession& session : sessions) {
    for (EndContext& end : session.context) {
      if (geometry.links != links) end.headers.envelope = {};
    }
  }
  // A successor with a smaller table keeps those that would stall without it.
  std::stable_partition(sessions.begin(), sessions.end(), [](const SavedSession& session) {
    return std::ranges::any_of(session.directions, [](const SavedDirection& direction) {
      return direction.positions[proxy_acked] || !direction.rewrites.empty();
    });
  });
  return sessions;
}

}  // namespace bgpsieve::journal
