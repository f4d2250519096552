#pragma once

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <durcast/feeds/live.hpp>

// Outputs that may have to wait for a reader: pipes, sockets and NATS.
namespace durcast::detail {

/// A reader that accepts no data for this long counts as stuck.
inline constexpr std::chrono::seconds stuck_after{2};

struct EncodedRecords {
  struct Record {
    Symbol symbol;
    std::size_t begin;
  };

  std::string bytes;
  std::vector<Record> records;
  /// The definitions among these records, such as series names, that a reader who joins later
  /// needs.
  std::string definitions;

  [[nodiscard]] std::string_view record(std::size_t index) const {
    const std::size_t end = index + 1 < records.size() ? records[index + 1].begin : bytes.size();
    return std::string_view(bytes).substr(records[index].begin, end - records[index].begin);
  }
};

/// The callbacks through which a destination reports faults and learns when to give up.
class DeliveryWatch {
 public:
  virtual ~DeliveryWatch() = default;
  /// Whether the input can wait. If so, no slow reader may lose records.
  [[nodiscard]] virtual bool lossless() const = 0;
  [[nodiscard]] virtual bool keep_waiting() = 0;
  /// Reports why delivery is failing. An empty cause means that it has recovered.
  virtual void set_fault(std::string_view cause) = 0;
  virtual void count_lost(std::uint64_t records) = 0;
  virtual void log(std::string_view message) = 0;
  /// A record's id, which is stable across restarts so that JetStream can discard duplicates.
  [[nodiscard]] virtual std::uint64_t id_of(std::string_view record) const = 0;
};

/// Use a destination from one thread at a time. A fault that retrying cannot fix throws
/// std::runtime_error.
class Destination {
 public:
  virtual ~Destination() = default;
  /// Sets the header that each new reader gets first. Call this before any other method.
  virtual void begin(std::string_view header) = 0;
  /// Blocks until the records are handed off for delivery, or counts them as lost.
  virtual void send(const std::shared_ptr<const EncodedRecords>& records) = 0;
  /// Sends the records if that is possible without blocking. After a false result the caller must
  /// pass the same records to `send` next, and may append more to them first.
  virtual bool try_send(const std::shared_ptr<const EncodedRecords>& /*records*/) { return false; }
  /// Called many times a second while there is nothing to send.
  virtual void idle() {}
  virtual void close() {}
};

/// For "-", a pipe or a device, or a tcp://, udp://, tcp-listen:// or nats:// address. The watch
/// must outlive it. Throws std::invalid_argument for a bad address, and std::runtime_error.
std::unique_ptr<Destination> open_destination(const std::string& place, const LiveOptions& options,
                                              DeliveryWatch& watch);

}  // namespace durcast::detail
