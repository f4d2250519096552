#include <array>

#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <feeds/nonblocking_writer.hpp>

#include "support/catch.hpp"

TEST_CASE("a write does not wait when another writer has taken the room that it was promised") {
  const bool socket = GENERATE(false, true);
  std::array<int, 2> ends{};
  REQUIRE((socket ? ::socketpair(AF_UNIX, SOCK_STREAM, 0, ends.data()) : ::pipe(ends.data())) == 0);
  const durcast::detail::NonblockingWriter records(ends[1]);
  const durcast::detail::NonblockingWriter log(ends[1]);
  REQUIRE(records.never_waits());
  const std::string page(4096, 'x');

  CHECK(records.await_room({}));
  while (log.write(page) > 0) {
  }
  const ssize_t count = records.write(page);
  const int error = errno;
  CHECK(count == -1);
  CHECK(error == EAGAIN);
  CHECK((::fcntl(ends[1], F_GETFL) & O_NONBLOCK) == 0);
  for (const int end : ends) ::close(end);
}
