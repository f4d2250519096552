#pragma once

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include <durcast/feeds/event.hpp>
#include <durcast/feeds/live.hpp>

// Where records go that may have to wait for a reader: pipes, sockets and NATS.
namespace durcast::detail {

/// A reader that takes nothing for so long is stuck.
inline constexpr std::chrono::seconds stuck_after{2};

struct EncodedRecords {
  struct Record {
    Symbol symbol;
    std::size_t begin;
  };

  std::string bytes;
  std::vector<Record> records;
  /// What a reader that joins after these records needs of them, such as the names of series.
  std::string definitions;

  [[nodiscard]] std::string_view record(std::size_t index) const {
    const std::size_t end = index + 1 < records.size() ? records[index + 1].begin : bytes.size();
    return std::string_view(bytes).substr(records[index].begin, end - records[index].begin);
  }
};

/// How a destination tells of its troubles, and learns when to give up.
class DeliveryWatch {
 public:
  virtual ~DeliveryWatch() = default;
  /// Whether the input can wait, so that no reader may be left behind.
  [[nodiscard]] virtual bool lossless() const = 0;
  [[nodiscard]] virtual bool keep_waiting() = 0;
  /// Why nothing gets through; empty once it does again.
  virtual void set_fault(std::string_view cause) = 0;
  virtual void count_lost(std::uint64_t records) = 0;
  virtual void log(std::string_view message) = 0;
  /// The same for a record that a restart makes again, which JetStream then stores once.
  [[nodiscard]] virtual std::uint64_t id_of(std::string_view record) const = 0;
};

/// It is used from one thread at a time. A fault that trying again cannot mend throws
/// std::runtime_error.
class Destination {
 public:
  virtual ~Destination() = default;
  /// What each new reader gets first. It is called before anything else.
  virtual void begin(std::string_view header) = 0;
  /// Waits until they are on their way, or counts them as lost.
  virtual void send(const std::shared_ptr<const EncodedRecords>& records) = 0;
  /// Sends them if that takes no waiting. If it returns false, `send` must get them next, though
  /// more may have been added to their end.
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
