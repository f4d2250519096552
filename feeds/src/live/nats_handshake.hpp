#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

#include <openssl/ssl.h>

namespace durcast::detail {

/// Governs the TLS handshake that this thread makes while it lives. The NATS library always trusts
/// the system's authorities, waits for a handshake without limit, and hides its OpenSSL objects. So
/// this learns of the session from OpenSSL itself, which announces each one that is made.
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
