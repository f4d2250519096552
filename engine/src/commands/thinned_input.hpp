#pragma once

#include <engine/commands/open_input.hpp>

namespace durcast::detail {

/// Inputs that are open, with their streams checked and every threshold chosen.
class ThinnedInput {
 public:
  using EventConsumer = std::function<void(const Event&)>;

  struct Needs {
    /// Some model takes covariates.
    bool covariates = false;
    /// Horizons are forecast too, so an input without trades needs no stream.
    bool horizons = false;
    /// Thresholds are chosen on the events up to `train_to` if that is set, and otherwise on this
    /// share of each symbol's events.
    double share = 1;
    std::string train_to;
  };

  /// `input` and `notes` must outlive this object.
  ThinnedInput(const InputOptions& input, const Needs& needs, Notes& notes);

  [[nodiscard]] const std::vector<InputInfo>& inputs() const { return feed_.inputs(); }
  [[nodiscard]] const Market& market() const { return options_.market; }
  [[nodiscard]] const std::vector<Stream>& streams_of(Symbol symbol) const;
  /// Reads ticks to the end, and notes what was read. `also` gets the same events.
  void thin(const Thinner::Callback& on_spell, const std::function<void()>& on_idle,
            const EventConsumer& also = {});
  /// As `thin`, but returns the spells, by symbol and then in stream order. The input may also be a
  /// series of durations.
  std::vector<SpellSeries> collect(const EventConsumer& also = {});
  /// Includes the notes made so far.
  [[nodiscard]] InputReport report() const;

 private:
  void choose_thresholds(const Needs& needs);
  void warn_of_silent_streams(std::vector<std::vector<bool>> ended) const;

  const InputOptions* input_;
  Notes* notes_;
  std::vector<Stream> requested_;
  Feed feed_;
  ThinnerOptions options_;
  std::vector<Symbol> symbols_;
  /// By symbol index, and then by stream.
  std::vector<std::vector<SpellStart>> open_starts_;
  EventCounts counts_;
  FoundHours found_hours_;
};

/// The spells of inputs that are series of durations, as the input's options choose them.
std::vector<SpellSeries> read_spell_table(Feed& feed, const InputOptions& input,
                                          const Market& market, Notes& notes);

}  // namespace durcast::detail
