#include "service/output/outputs.hpp"

#include <filesystem>

#include <fmt/format.h>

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

std::unique_ptr<RecordFormat> make_format(OutputFormat kind, const EngineOptions& options,
                                          bool forecasts) {
  if (kind == OutputFormat::binary) return binary_format(options);
  if (kind == OutputFormat::parquet) return parquet_format(options, forecasts);
  return kind == OutputFormat::csv ? csv_format(options, forecasts)
                                   : jsonl_format(options, forecasts);
}

std::unique_ptr<RecordFormat> with_others(std::unique_ptr<RecordFormat> format, bool horizons) {
  format->takes_others = true;
  format->takes_horizons = horizons;
  return format;
}

}  // namespace

Outputs::Outputs(const ServiceOptions& options, const std::shared_ptr<RecordFormat>& sink,
                 const OutputMarks* resumed, const StopRequest& stop,
                 const std::function<void()>& accepted)
    : keeps_state_(!options.state_folder.empty()) {
  const OutputOptions& wanted = options.outputs;
  const bool can_wait = inputs_can_wait(options);
  if (resumed != nullptr) unclaimed_ = resumed->undelivered;
  const auto add = [&](OutputMarks::Role role, const char* option, const std::string& place,
                       std::unique_ptr<RecordFormat> format) {
    if (place.empty()) return;
    if (may_have_to_wait(place) && format->can_continue_a_file) {
      outputs_.push_back(std::make_unique<QueuedOutput>(option, place, std::move(format), options,
                                                        can_wait, stop, unclaimed_));
      outputs_.back()->essential = can_wait;
      return;
    }
    outputs_.push_back(
        std::make_unique<FileOutput>(role, place, std::move(format), options, resumed));
    outputs_.back()->essential = can_wait || keeps_state_;
    has_packed_file_ |= is_packed_name(place);
  };
  add(OutputMarks::record, "--record", wanted.record_path, journal_format());
  if (wanted.format != OutputFormat::none) {
    auto format = make_format(wanted.format, options.engine, true);
    if (wanted.format == OutputFormat::jsonl && wanted.diagnostics_path.empty())
      format = with_others(std::move(format), wanted.horizon_path.empty());
    add(OutputMarks::forecasts, "-o", wanted.path, std::move(format));
  }
  add(OutputMarks::diagnostics, "--diagnostics", wanted.diagnostics_path,
      with_others(jsonl_format(options.engine, false), wanted.horizon_path.empty()));
  add(OutputMarks::horizons, "--horizon-output", wanted.horizon_path,
      make_format(format_of_name(wanted.horizon_path), options.engine, false));
  add(OutputMarks::forecasts, "--publish", wanted.publish,
      with_others(jsonl_format(options.engine, true), true));
  if (sink) outputs_.push_back(std::make_unique<Output>("", sink));

  if (accepted) accepted();
  for (const auto& output : outputs_) {
    output->encoder_place = encoders_.size();
    if (output->format->encoder) encoders_.push_back(output->format->encoder);
    output->open();
  }
  for (const Undelivered& rest : unclaimed_) {
    options.warn(fmt::format(
        "the state keeps {} undelivered records until {} is again a pipe or an address, "
        "with the format that it had",
        rest.records(), rest.option));
  }
}

void Outputs::each(const std::function<void(Output&)>& act) {
  for (const auto& output : outputs_) {
    try {
      if (!output->failure()) act(*output);
    } catch (const std::runtime_error& error) {
      output->fail(error);
      if (!output->essential) output->add_lost(output->unstored());
    }
    if (output->has_moved()) moved_ = true;
  }
  check();
}

void Outputs::write(const RecordBatch& batch) {
  // The events must be stored before the records that they lead to.
  if (recovery_file_ && recovery_writer_) {
    batch.visit_events(
        [this](const EventBatch& events) { recovery_writer_->write(events, *recovery_file_); });
    recovery_file_->flush();
  }
  each([&batch](Output& output) { output.write(batch); });
  for (const auto& output : outputs_) {
    if (output->failure()) output->lose(batch);
  }
}

void Outputs::start_recovery_journal(const std::string& path) {
  if (recovery_file_ && recovery_writer_) recovery_writer_->seal(*recovery_file_);
  if (recovery_file_) recovery_file_->close();
  recovery_file_.emplace(path);
}

bool Outputs::takes_other_records() const {
  return std::ranges::any_of(outputs_, [](const auto& one) { return one->format->takes_others; });
}

bool Outputs::takes(const OtherRecord& record) const {
  return std::ranges::any_of(outputs_, [&](const auto& one) { return one->format->takes(record); });
}

bool Outputs::can_write_at_once() {
  return !keeps_state_ && std::ranges::all_of(outputs_, &Output::can_write_at_once);
}

OutputMarks Outputs::mark() {
  OutputMarks marks{.undelivered = unclaimed_};
  each([&marks](Output& output) { output.mark(marks); });
  return marks;
}

void Outputs::describe(const InputInfo& contents) {
  recovery_writer_.emplace(contents);
  each([&contents](Output& output) { output.format->describe(contents); });
}

std::vector<OutputStatus> Outputs::statuses() const {
  std::vector<OutputStatus> all;
  for (const auto& output : outputs_) {
    if (!output->name().empty()) all.push_back(output->status());
  }
  return all;
}

void Outputs::check(bool any) const {
  any |= std::ranges::all_of(outputs_,
                             [](const auto& one) { return one->name().empty() || one->failure(); });
  for (const auto& output : outputs_) {
    if (const auto failure = output->failure(); failure && (any || output->essential))
      std::rethrow_exception(failure);
  }
}

}  // namespace durcast::detail
