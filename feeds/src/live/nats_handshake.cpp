#include "live/nats_handshake.hpp"

#include <fcntl.h>
#include <sys/socket.h>
#include <unistd.h>

namespace durcast::detail {
namespace {

thread_local HandshakeGuard* current_guard = nullptr;

}  // namespace

HandshakeGuard::HandshakeGuard(X509_STORE* trusted, std::chrono::milliseconds limit)
    : trusted_(trusted), watcher_([this, limit] { watch(limit); }) {
  // The ex_data index is registered only for its callback, which announces each new SSL object.
  [[maybe_unused]] static const int index =
      SSL_get_ex_new_index(0, nullptr, on_new_session, nullptr, nullptr);
  current_guard = this;
}

HandshakeGuard::~HandshakeGuard() {
  current_guard = nullptr;
  {
    const std::scoped_lock lock(mutex_);
    finished_ = true;
  }
  changed_.notify_all();
  watcher_.join();
  if (socket_ >= 0) ::close(socket_);
}

bool HandshakeGuard::timed_out() {
  const std::scoped_lock lock(mutex_);
  return timed_out_;
}

// The session has no socket yet, so the remaining setup is done when its handshake starts.
void HandshakeGuard::on_new_session(void* session, void* /*data*/, CRYPTO_EX_DATA* /*all_data*/,
                                    int /*index*/, long /*number*/, void* /*argument*/) {
  if (current_guard == nullptr) return;
  current_guard->session_ = static_cast<SSL*>(session);
  SSL_set_info_callback(current_guard->session_, on_progress);
}

void HandshakeGuard::on_progress(const SSL* session, int stage, int /*result*/) {
  HandshakeGuard* const guard = current_guard;
  if (guard == nullptr || session != guard->session_ || stage != SSL_CB_HANDSHAKE_START) return;
  if (guard->trusted_ != nullptr)
    SSL_ctrl(guard->session_, SSL_CTRL_SET_VERIFY_CERT_STORE, 1, guard->trusted_);
  const std::scoped_lock lock(guard->mutex_);
  if (guard->socket_ < 0) guard->socket_ = ::fcntl(SSL_get_fd(session), F_DUPFD_CLOEXEC, 0);
  guard->changed_.notify_all();
}

void HandshakeGuard::watch(std::chrono::milliseconds limit) {
  std::unique_lock lock(mutex_);
  changed_.wait(lock, [this] { return finished_ || socket_ >= 0; });
  timed_out_ = !changed_.wait_for(lock, limit, [this] { return finished_; });
  if (timed_out_) ::shutdown(socket_, SHUT_RDWR);
}

}  // namespace durcast::detail
