#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

#include <openssl/ssl.h>

namespace durcast::detail {

/// While it lives, sets the trusted certificates and a timeout for this thread's TLS handshake. The
/// NATS library always trusts the system's authorities, has no handshake timeout, and hides its
/// OpenSSL objects. So the guard finds the session through OpenSSL's new-session callback.
class HandshakeGuard {
 public:
  /// `trusted`, unless it is null, replaces the library's authorities. It must outlive the guard.
  HandshakeGuard(X509_STORE* trusted, std::chrono::milliseconds limit);
  HandshakeGuard(const HandshakeGuard&) = delete;
  HandshakeGuard& operator=(const HandshakeGuard&) = delete;
  ~HandshakeGuard();

  /// Whether the socket was shut because the limit passed.
  [[nodiscard]] bool timed_out();

 private:
  static void on_new_session(void* session, void* data, CRYPTO_EX_DATA* all_data, int index,
                             long number, void* argument);
  static void on_progress(const SSL* session, int stage, int result);
  void watch(std::chrono::milliseconds limit);

  X509_STORE* trusted_;
  SSL* session_ = nullptr;
  std::mutex mutex_;
  std::condition_variable changed_;
  /// A duplicate of the session's socket, since the library may close its own at any time.
  int socket_ = -1;
  bool finished_ = false;
  bool timed_out_ = false;
  std::thread watcher_;
};

}  // namespace durcast::detail
