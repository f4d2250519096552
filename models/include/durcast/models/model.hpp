#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <durcast/models/distribution.hpp>

namespace durcast {
namespace detail {
class Filter;
struct Blocks;
class Generator;
class StateArchive;
}  // namespace detail

struct Parameter {
  std::string name;
  double value = 0;
};

/// A user-supplied covariate, with its mean and standard deviation in the training sample.
struct Covariate {
  std::string name;
  double mean = 0;
  double deviation = 1;
};

/// How `adaptive` begins if it has learnt nothing.
enum class ColdStart : std::uint8_t {
  /// The pretrained starter network forecasts the first spells.
  trained,
  untrained,
  /// It runs as `adaptive-linear` for good.
  linear
};

/// Everything needed to build a model. x is a duration in seconds over its seasonal factor.
struct ModelSpec {
  /// DYNAMICS/DISTRIBUTION, such as "log1/gengamma" or "acd:2,1/weibull".
  std::string name;
  std::vector<Parameter> parameters;
  /// A typical x. The filter works in this unit, and its clamps are relative to it.
  double scale = 1;
  /// The first conditional mean of x.
  double initial = 1;
  /// What `adaptive` has learnt; empty starts it cold.
  std::vector<double> learnt;
  /// The covariates of `+static` and `+dynamic` models, in the order of `Context::covariates`. If
  /// empty, those models use the five built-in measures of recent trading.
  std::vector<Covariate> covariates;
  /// Model files do not store this.
  ColdStart cold_start = ColdStart::trained;

  /// Throws std::invalid_argument if there is no such parameter.
  [[nodiscard]] double& operator[](std::string_view parameter);
  [[nodiscard]] double operator[](std::string_view parameter) const;
};

/// The name in its standard spelling. Throws std::invalid_argument, listing the choices.
std::string canonical_model_name(std::string_view name);
/// The two parts of a name, DYNAMICS/DISTRIBUTION, are chosen from these.
std::vector<std::string> dynamics_names();
std::vector<std::string> distribution_names();
/// The parameters' names for a model with these user covariates. Throws std::invalid_argument for a
/// bad model name, or for a covariate that is named like a parameter.
std::vector<std::string> parameter_names(std::string_view name,
                                         std::span<const std::string> covariates = {});
/// A stationary model with typical parameters, whose durations average about `mean` seconds.
ModelSpec example_model(std::string_view name, double mean = 1);

inline constexpr std::size_t max_covariates = 8;
/// The values of a model's user covariates, where NaN stands for the training mean. For a model
/// without any, the first five describe the last ten minutes of trading (Hautsch 2002, §7): the
/// share of buys, the share of changes of side, and in percent the absolute, the signed and the
/// summed absolute price change.
using Covariates = std::array<float, max_covariates>;

/// Whether the model's name asks for covariates, as "bc+static/genf" does.
bool uses_covariates(std::string_view name);

/// Whether the model reads more of the Marks than `size` and `events`.
bool uses_all_marks(std::string_view name);

/// What is known of a stream's last spell besides its duration. Zero means unknown. Where no unit
/// is named, any consistent unit will do.
struct Marks {
  /// The size of the trade that ended the spell or, if a quote ended it, that quote's spread.
  float size = 0;
  /// The number of the stream's events in the spell, including ties at its start.
  float events = 0;
  /// The volume traded during the spell.
  float volume = 0;
  /// The change during the spell of the trade price or, for a stream of quotes, of the mid.
  float price_change = 0;
  /// The spread at the spell's end, and the last trade's distance from the mid in half spreads.
  float spread = 0;
  float distance_from_mid = 0;
  /// "Other" events are quote changes or, for a stream of quotes, trades. `other_events` counts
  /// them in the spell. `other_age` is the seconds to the spell's end from the stream's first event
  /// after the latest other event, with 0 replaced by a nanosecond.
  float other_events = 0;
  float other_age = 0;
  /// The fraction of a second in the spell's end time, in nanoseconds.
  std::int32_t nanosecond = 0;
  /// Of the last trade: 1 for a buy and −1 for a sell, whether its size was in whole hundreds, and
  /// whether its price lay between cents.
  std::int8_t side = 0;
  bool round_lot = false;
  bool sub_penny = false;

  friend bool operator==(const Marks&, const Marks&) = default;
};

/// What is known when a spell starts, besides the earlier durations.
struct Context {
  double log_season = 0;
  Covariates covariates{};
  Marks marks;
  /// For a restart: the mean duration of an opening window in seconds, or 0 if there is none.
  double opening_mean = 0;
};

/// A duration as the clock recorded it, prepared once for all the models that score it.
struct Wait {
  /// `resolution` is the clock's tick in seconds. A duration of k ticks stands for the interval [k
  /// − ½, k + ½], its "cell", and the first cell starts at 0. A resolution of 0 is continuous time.
  Wait(double duration, double resolution) noexcept;
  /// A placeholder, which must be assigned before use.
  Wait() = default;

  double seconds;
  double log_seconds;
  double log_low;
  double log_high;
  /// log_high − log_low without cancellation; 0 where density × width stands in for the cell.
  double log_span;
  /// Subtracted from a log probability to give a log density per second.
  double log_unit;
};

/// How well a forecast predicted its outcome.
struct Score {
  /// The probability integral transform, strictly between 0 and 1.
  double pit = 0;
  /// ln(P(cell) / resolution), or the log density in continuous time.
  double log_score = 0;
};

/// A checked model, with the tables that its forecasters share.
class Model {
 public:
  /// Quantiles at `levels` are worked out in advance. Throws std::invalid_argument.
  explicit Model(ModelSpec spec, std::span<const double> levels = {});

  [[nodiscard]] const ModelSpec& spec() const { return spec_; }
  [[nodiscard]] bool stationary() const { return stationary_; }

 private:
  friend class Forecaster;
  ModelSpec spec_;
  bool stationary_ = false;
  std::shared_ptr<const detail::Filter> prototype_;
};

/// One model's state on one stream. Only the constructor, `clone` and `learnt` allocate.
class Forecaster {
 public:
  explicit Forecaster(const Model& model);
  Forecaster(Forecaster&& other) noexcept;
  Forecaster& operator=(Forecaster&& other) noexcept;
  ~Forecaster();
  /// An independent copy with the same state.
  [[nodiscard]] Forecaster clone() const;

  /// The forecast for a spell that starts in this context.
  [[nodiscard]] Distribution forecast(const Context& context = {}) const noexcept;
  /// Like `forecast`, but caches its work, which speeds up the next `observe` in this context.
  Distribution open(const Context& context = {}) noexcept;
  /// Scores the forecast for this context, and only then learns from the wait. `draw`, uniform on
  /// (0, 1), places the PIT within the clock cell.
  Score observe(const Wait& wait, const Context& context = {}, double draw = 0.5) noexcept;
  /// Resets the state to its initial value.
  void restart() noexcept;
  /// Like `restart()`, but the context's `opening_mean`, if set, is the first conditional mean.
  void restart(const Context& context) noexcept;
  /// How often the state had to be pulled back into its domain.
  [[nodiscard]] std::uint64_t clamps() const noexcept;
  /// Whether the model has seen too few spells for its forecasts to be used.
  [[nodiscard]] bool warming_up() const noexcept;
  /// Whether the model is still in its first spells after a cold start, which include any warm-up.
  /// An Engine leaves those spells out of its diagnostics and alarms.
  [[nodiscard]] bool starting() const noexcept;
  /// For `ModelSpec::learnt`; empty for a model with fixed parameters.
  [[nodiscard]] std::vector<double> learnt() const;

 private:
  friend class detail::StateArchive;
  friend struct detail::Blocks;
  friend class SpellsAhead;
  Forecaster() = default;
  void transfer(detail::StateArchive& archive);
  void take(Forecaster& other) noexcept;
  void release() noexcept;

  /// A small filter lives in `storage_`, for cache locality with its series; a large one on the
  /// heap.
  detail::Filter* filter_ = nullptr;
  bool in_storage_ = false;
  alignas(16) std::array<std::byte, 240> storage_;
};

/// Draws durations from a model.
class Simulator {
 public:
  /// With a resolution, each duration is the middle of the clock cell that it fell in.
  /// Throws std::runtime_error for a model that is not stationary.
  Simulator(const ModelSpec& spec, std::uint64_t seed, double resolution = 0);
  Simulator(Simulator&&) noexcept;
  Simulator& operator=(Simulator&&) noexcept;
  ~Simulator();

  /// The next duration in seconds.
  double next(const Context& context = {});

 private:
  std::unique_ptr<detail::Generator> generator_;
  std::uint64_t key_;
  std::uint64_t count_ = 0;
  double resolution_;
};

}  // namespace durcast
