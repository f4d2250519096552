#include "service/output/outputs.hpp"

#include <filesystem>

#include <fmt/format.h>

#include <engine/service/record_sink.hpp>
#include <engine/service/service_files.hpp>
#include <feeds/address.hpp>

#include "service/output/file_output.hpp"
#include "service/output/queued_output.hpp"

namespace durcast::detail {
namespace {

bool inputs_can_wait(const ServiceOptions& options) {
  return std::ranges::all_of(options.inputs, [&options](const std::string& input) {
    return !is_live_address(input) || (options.live.jetstream && is_nats_address(input));
  });
}

bool may_have_to_wait(const std::string& place) {
  if (is_live_address(place)) return true;
  std::error_code ignored;
  const std::filesystem::path path = place == "-" ? "/dev/stdout" : place;
  return std::filesystem::is_other(path, ignored) &&
         std::filesystem::canonical(path, ignored) != "/dev/null";
}

std::unique_ptr<RecordFormat> horizon_format_by_name(const ServiceOptions& options) {
  const OutputFormat format = format_of_name(options.outputs.horizon_path);
  return format == OutputFormat::parquet ? parquet_horizon_format()
         : format == OutputFormat::jsonl ? jsonl_horizon_format()
                                         : horizon_format(options.engine);
}

}  // namespace

Outputs::Outputs(const ServiceOptions& options, const OutputMarks* resumed, const StopRequest& stop,
                 const std::function<void()>& accepted)
    : sink_(options.outputs.sink.get()), keeps_state_(!options.state_folder.empty()) {
  const OutputOptions& wanted = options.outputs;
  const std::vector<double>& levels = options.engine.quantiles;
  const bool can_wait = inputs_can_wait(options);
  if (resumed != nullptr) unclaimed_ = resumed->undelivered;
  const auto add = [&](OutputMarks::Role role, const char* option, const std::string& place,
                       std::unique_ptr<RecordFormat> format) {
    if (format->make_encoder()) format->set_encoder_place(encoders_++);
    if (may_have_to_wait(place) && format->can_continue_a_file()) {
      entries_.push_back({std::make_unique<QueuedOutput>(option, place, std::move(format), options,
                                                         can_wait, stop, unclaimed_),
                          can_wait});
      return;
    }
    entries_.push_back(
        {std::make_unique<FileOutput>(role, place, std::move(format), options, resumed),
         can_wait || keeps_state_});
    has_packed_file_ |= is_packed_name(place);
  };
  if (!wanted.record_path.empty())
    add(OutputMarks::record, "--record", wanted.record_path, journal_format());
  if (wanted.format != OutputFormat::none && !wanted.path.empty()) {
    add(OutputMarks::forecasts, "-o", wanted.path, forecast_format(wanted, levels));
    takes_other_records_ |= wanted.format == OutputFormat::jsonl;
  }
  if (!wanted.diagnostics_path.empty()) {
    add(OutputMarks::diagnostics, "--diagnostics", wanted.diagnostics_path,
        diagnostics_format(wanted, levels));
    takes_other_records_ = true;
  }
  if (!wanted.horizon_path.empty()) {
    add(OutputMarks::horizons, "--horizon-output", wanted.horizon_path,
        horizon_format_by_name(options));
    has_horizon_file_ = true;
  }
  if (!wanted.publish.empty()) {
    add(OutputMarks::forecasts, "--publish", wanted.publish,
        forecast_format({.format = OutputFormat::jsonl}, levels));
    takes_other_records_ = true;
  }
  if (sink_ != nullptr) {
    sink_takes_forecasts_ = sink_->make_encoder() != nullptr;
    takes_other_records_ = true;
  }

  if (accepted) accepted();
  for (const Entry& entry : entries_) entry.output->open();
  for (const Undelivered& rest : unclaimed_) {
    options.warn(fmt::format(
        "the state keeps {} undelivered records until {} is again a pipe or an address, "
        "with the format that it had",
        rest.records(), rest.option));
  }
}

void Outputs::each(const std::function<void(Output&)>& act) {
  for (const auto& [output, essential] : entries_) {
    try {
      if (!output->failure()) act(*output);
    } catch (const std::runtime_error& error) {
      output->fail(error);
      if (!essential) output->add_lost(output->unstored());
    }
    if (output->has_moved()) moved_ = true;
  }
  check();
}

void Outputs::write(const RecordBatch& batch) {
  recovery_.write(batch);
  each([&batch](Output& output) { output.write(batch); });
  for (const auto& [output, essential] : entries_) {
    if (output->failure()) output->lose(batch);
  }
  if (sink_ == nullptr) return;
  const auto add = [this](const auto&... records) { sink_->add(records...); };
  sink_takes_forecasts_ ? batch.visit_records(encoders_, add, add) : batch.visit_others(add);
}

std::vector<std::unique_ptr<Encoder>> Outputs::make_encoders() const {
  std::vector<std::unique_ptr<Encoder>> encoders;
  encoders.reserve(entries_.size() + 1);
  for (const Entry& entry : entries_) encoders.push_back(entry.output->format().make_encoder());
  if (sink_ != nullptr) encoders.push_back(sink_->make_encoder());
  std::erase(encoders, nullptr);
  return encoders;
}

bool Outputs::takes(const OtherRecord& record) const {
  return takes_other_records_ || (encoders_ > 0 && std::holds_alternative<const Event*>(record)) ||
         (has_horizon_file_ && std::holds_alternative<const HorizonForecast*>(record));
}

bool Outputs::can_write_at_once() {
  return !keeps_state_ && sink_ == nullptr && std::ranges::all_of(entries_, [](const Entry& entry) {
    return entry.output->can_write_at_once();
  });
}

OutputMarks Outputs::mark() {
  OutputMarks marks{.undelivered = unclaimed_};
  each([&marks](Output& output) { output.mark(marks); });
  return marks;
}

void Outputs::describe(const InputInfo& contents) {
  recovery_.describe(contents);
  each([&contents](Output& output) { output.format().describe(contents); });
}

std::vector<OutputStatus> Outputs::statuses() const {
  std::vector<OutputStatus> all;
  all.reserve(entries_.size());
  for (const Entry& entry : entries_) all.push_back(entry.output->status());
  return all;
}

void Outputs::check(bool any) const {
  any |= std::ranges::all_of(entries_,
                             [](const Entry& entry) { return entry.output->failure() != nullptr; });
  for (const auto& [output, essential] : entries_) {
    if (const auto failure = output->failure(); failure && (any || essential))
      std::rethrow_exception(failure);
  }
}

}  // namespace durcast::detail
