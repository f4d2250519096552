#include <durcast/engine/detail/output/sink.hpp>

#include <algorithm>
#include <optional>
#include <stdexcept>
#include <thread>
#include <variant>

#include <durcast/engine/detail/batch_channel.hpp>
#include <durcast/feeds/detail/text.hpp>

namespace durcast::detail {
namespace {

struct RecordBatch {
  /// A record other than a forecast, and how many of the batch's forecasts come before it.
  struct Note {
    std::size_t position;
    /// Diagnostics are large, and have a list of their own.
    std::variant<const SeriesDiagnostics*, Event, Alarm, Waiting> record;
  };

  RecordBatch() {
    forecasts.reserve(1024);
    notes.reserve(128);
    diagnostics.reserve(16);
  }
  [[nodiscard]] bool full() const {
    return forecasts.size() == forecasts.capacity() || notes.size() == notes.capacity() ||
           diagnostics.size() == diagnostics.capacity();
  }

  std::vector<Forecast> forecasts;
  std::vector<Note> notes;
  std::vector<SeriesDiagnostics> diagnostics;
  bool last = false;
};

}  // namespace

OutputFormat parse_output_format(std::string_view text) {
  static constexpr std::string_view names[] = {"csv", "jsonl", "binary", "none"};
  const auto* const found = std::ranges::find(names, text);
  if (found != std::end(names)) return static_cast<OutputFormat>(found - names);
  throw std::invalid_argument("unknown output format " + in_quotes(text) +
                              "; the choices are csv, jsonl, binary, none");
}

class Sink::Writer {
 public:
  explicit Writer(const SinkOptions& options) : levels_(options.quantiles) {
    if (!options.diagnostics_path.empty()) notes_ = &notes_file_.emplace(options.diagnostics_path);
    if (options.format != OutputFormat::none) {
      const auto make = options.format == OutputFormat::csv     ? csv_format
                        : options.format == OutputFormat::jsonl ? jsonl_format
                                                                : binary_format;
      format_ = make(file_.emplace(options.path), options.quantiles);
      if (options.format == OutputFormat::jsonl && notes_ == nullptr) notes_ = &*file_;
    }
    thread_ = std::thread([this] { run(); });
  }

  Callbacks callbacks() {
    Callbacks callbacks;
    if (format_) {
      callbacks.on_forecast = [this](const Forecast& forecast) {
        open_->forecasts.push_back(forecast);
        if (open_->full()) flush();
      };
    }
    if (notes_ != nullptr) {
      const auto add_note = [this](const auto& record) {
        open_->notes.push_back({open_->forecasts.size(), record});
        if (open_->full()) flush();
      };
      callbacks.on_diagnostics = [this, add_note](const SeriesDiagnostics& diagnostics) {
        add_note(&open_->diagnostics.emplace_back(diagnostics));
      };
      callbacks.on_alarm = add_note;
      callbacks.on_waiting = add_note;
      callbacks.on_gap = add_note;
    }
    return callbacks;
  }

  void flush() {
    if (open_->forecasts.empty() && open_->notes.empty()) return;
    channel_.send(open_);
    open_ = channel_.acquire();
  }

  void check() const {
    if (failed_) std::rethrow_exception(failure_);
  }

  void stop() {
    if (!thread_.joinable()) return;
    open_->last = true;
    channel_.send(open_);
    thread_.join();
  }

 private:
  // After a failure it goes on taking batches, so that the engine is never left waiting.
  void run() {
    for (bool last = false; !last;) {
      RecordBatch* const batch = channel_.receive();
      last = batch->last;
      try {
        if (!failed_) write(*batch);
      } catch (...) {
        failure_ = std::current_exception();
        failed_ = true;
      }
      batch->forecasts.clear();
      batch->notes.clear();
      batch->diagnostics.clear();
      channel_.recycle(batch);
    }
  }

  static std::string line_of(const SeriesDiagnostics* diagnostics) {
    return json_line(*diagnostics);
  }
  static std::string line_of(const auto& record) { return json_line(record); }
  [[nodiscard]] std::string line_of(const Waiting& waiting) const {
    return json_line(waiting, levels_);
  }

  void write(const RecordBatch& batch) {
    std::size_t written = 0;
    const auto write_up_to = [&](std::size_t end) {
      if (end > written) format_->write(std::span(batch.forecasts).subspan(written, end - written));
      written = end;
    };
    for (const RecordBatch::Note& note : batch.notes) {
      write_up_to(note.position);
      notes_->write(
          std::visit([this](const auto& record) { return this->line_of(record); }, note.record));
    }
    write_up_to(batch.forecasts.size());
    for (std::optional<OutputFile>* file : {&file_, &notes_file_}) {
      if (*file && batch.last) (*file)->close();
      if (*file && !batch.last && !channel_.pending()) (*file)->flush();
    }
  }

  std::vector<double> levels_;
  std::optional<OutputFile> file_;
  std::optional<OutputFile> notes_file_;
  OutputFile* notes_ = nullptr;
  std::unique_ptr<ForecastFormat> format_;
  BatchChannel<RecordBatch> channel_{16};
  RecordBatch* open_ = channel_.acquire();
  std::exception_ptr failure_;
  std::atomic<bool> failed_{false};
  std::thread thread_;
};

Sink::Sink(const SinkOptions& options) : writer_(std::make_unique<Writer>(options)) {}
Sink::~Sink() { writer_->stop(); }
Callbacks Sink::callbacks() { return writer_->callbacks(); }
void Sink::flush() { writer_->flush(); }
void Sink::stop() { writer_->stop(); }
void Sink::check() const { writer_->check(); }

void Sink::close() {
  writer_->stop();
  writer_->check();
}

}  // namespace durcast::detail
