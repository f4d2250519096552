#pragma once

#include <array>
#include <atomic>
#include <functional>
#include <optional>

#include "live/nats.hpp"
#include "service/output/formats.hpp"
#include "wire/block.hpp"

namespace durcast::detail {

enum class OutputFormat : std::uint8_t { csv, jsonl, binary, none };
/// Throws std::invalid_argument.
OutputFormat parse_output_format(std::string_view text);

struct OutputOptions {
  OutputFormat format = OutputFormat::csv;
  std::string path = "-";
  /// Where the records other than forecasts go. If it is empty, JSON Lines output has them too.
  std::string diagnostics_path;
  std::vector<double> quantiles;
  /// A journal of the events, which is added to if it exists.
  std::string record_path;
  /// A nats:// address that gets every record as JSON.
  std::string publish;
  bool jetstream = false;
  /// Called from any thread.
  std::function<void(std::string_view)> log = [](std::string_view) {};
};

/// How far each file had got at one moment.
struct OutputMarks {
  enum Role : std::uint8_t { forecasts, diagnostics, record, role_count };
  struct File {
    /// Absolute; empty unless it is a regular file.
    std::string path;
    std::uint64_t length = 0;
    /// Of the last bytes before that, by which the file is known again.
    std::uint32_t checksum = 0;
  };

  std::array<File, role_count> files;
  /// The format and the quantiles, which one file cannot change between.
  std::string layout;
  std::string introduced;
};

/// Every place that a run writes to. Its calls wait, and failures throw.
class Outputs {
 public:
  /// Files that `resumed` has go on from its marks, over whatever follows them until `cut`.
  Outputs(OutputOptions options, const OutputMarks* resumed);

  [[nodiscard]] bool takes_forecasts() const {
    return files_[OutputMarks::forecasts] || publisher_;
  }
  [[nodiscard]] bool takes_notes() const { return notes_ != nullptr || publisher_; }

  void describe(const InputInfo& contents) { blocks_.emplace(contents); }
  /// Into the journals. `clock` is a time that the engine is advanced to after the events.
  void write(std::span<const Event> events, Position first, Time clock = {});
  void write(std::span<const Forecast> forecasts);
  void write_note(Symbol symbol, std::string_view line);

  /// The journal from which a restart recovers. It is written before the records that it leads to.
  void start_recovery_journal(const std::string& path);
  void flush_recovery_journal();
  /// The series that follow are another engine's.
  void forget_series();
  void flush();
  void cut();
  [[nodiscard]] OutputMarks marks();
  void close();
  /// A server that is away is now waited for only briefly. Safe from any thread.
  void hurry() { hurried_ = true; }
  /// Safe from any thread.
  [[nodiscard]] bool publisher_away() const { return publisher_ && publisher_->away(); }

 private:
  void open(OutputMarks::Role role, const std::string& path, const OutputMarks* resumed);
  void open_record_to_append(const std::string& path);
  void publish(Symbol symbol, std::string_view line);
  void make_formats();

  OutputOptions options_;
  OutputMarks marks_;
  std::array<std::optional<OutputFile>, OutputMarks::role_count> files_;
  OutputFile* notes_ = nullptr;
  std::unique_ptr<ForecastFormat> format_;
  std::optional<BlockWriter> blocks_;
  std::optional<OutputFile> recovery_;
  /// They part what the record already holds from what is added.
  std::vector<Event> parting_gaps_;
  std::optional<NatsPublisher> publisher_;
  OutputFile message_;
  std::unique_ptr<ForecastFormat> message_format_;
  std::atomic<bool> hurried_{false};
};

}  // namespace durcast::detail
