#include "control/service/journald_socket.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <string>

namespace bgpsieve {
namespace {

constexpr timeval kJournaldPatience{0, 50'000};
/// Well within a socket's default send buffer.
constexpr size_t kLargestJournaldDatagram = 64 << 10;

/// It lies beside the socket for streams, in each of the journal's namespaces. Empty if there is none.
std::string native_socket_path() {
  constexpr std::string_view kStreamName = "stdout";
  sockaddr_un peer{};
  socklen_t size = sizeof peer - 1;
  if (getpeername(STDOUT_FILENO, reinterpret_cast<sockaddr*>(&peer), &size) != 0 ||
      peer.sun_family != AF_UNIX)
    return "";
  const std::string path = peer.sun_path;
  return path.ends_with(kStreamName) ? path.substr(0, path.size() - kStreamName.size()) + "socket" : "";
}

}  // namespace

JournaldSocket::JournaldSocket() {
  const std::string path = native_socket_path();
  if (path.empty()) return;
  address_.sun_family = AF_UNIX;
  path.copy(address_.sun_path, sizeof address_.sun_path - 1);
  Descriptor made(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
  if (setsockopt(made.get(), SOL_SOCKET, SO_SNDTIMEO, &kJournaldPatience, sizeof kJournaldPatience) == 0)
    socket_ = std::move(made);
}

JournaldSocket::Outcome JournaldSocket::send(std::string_view fields) const {
  if (!socket_.valid()) return Outcome::unusable;
  return fields.size() > kLargestJournaldDatagram ? send_as_file(fields) : send_datagram(fields, -1);
}

JournaldSocket::Outcome JournaldSocket::send_as_file(std::string_view fields) const {
  const Descriptor file(memfd_create("bgpsieve-event", MFD_CLOEXEC | MFD_ALLOW_SEALING));
  if (write(file.get(), fields.data(), fields.size()) != static_cast<ssize_t>(fields.size()) ||
      fcntl(file.get(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_WRITE | F_SEAL_SEAL) != 0)
    return Outcome::unusable;
  return send_datagram("", file.get());
}

JournaldSocket::Outcome JournaldSocket::send_datagram(std::string_view content, int file) const {
  sockaddr_un address = address_;
  iovec part{const_cast<char*>(content.data()), content.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof file)> control{};
  msghdr datagram{};
  datagram.msg_name = &address;
  datagram.msg_namelen = sizeof address;
  datagram.msg_iov = &part;
  datagram.msg_iovlen = 1;
  if (file >= 0) {
    datagram.msg_control = control.data();
    datagram.msg_controllen = control.size();
    cmsghdr* header = CMSG_FIRSTHDR(&datagram);
    header->cmsg_level = SOL_SOCKET;
    header->cmsg_type = SCM_RIGHTS;
    header->cmsg_len = CMSG_LEN(sizeof file);
    std::memcpy(CMSG_DATA(header), &file, sizeof file);
  }
  if (sendmsg(socket_.get(), &datagram, MSG_NOSIGNAL) >= 0) return Outcome::sent;
  return errno == EAGAIN || errno == EINTR ? Outcome::busy : Outcome::unusable;
}

}  // namespace bgpsieve
