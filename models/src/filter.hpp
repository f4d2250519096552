#pragma once

#include <memory>
#include <new>

#include <durcast/models/model.hpp>
#include <models/blocks.hpp>
#include <models/instruction_set.hpp>
#include <models/prefetch.hpp>
#include <models/random.hpp>
#include <models/state_archive.hpp>

#include "numeric/in_lanes.hpp"
#include "shape.hpp"

// A model's recursion is written once, as a template with step, restart, forecast and transfer.
// The adapters here put it behind one virtual call per spell: in doubles to stream, and in Duals to
// estimate.
namespace durcast::detail {

/// What a recursion needs besides its parameters, which are in the unit e^log_scale.
struct Setup {
  double log_scale = 0;
  /// The log of the first conditional mean, in that unit.
  double log_initial = 0;
  std::span<const double> levels;
  std::span<const double> learnt;
  ColdStart cold_start = ColdStart::untrained;
};

/// The log of the opening window's mean x, if there is one.
inline std::optional<double> opening_log_mean(const Context& context) {
  if (!(context.opening_mean > 0 && context.opening_mean < infinity)) return {};
  return log(context.opening_mean) - context.log_season;
}

/// Restarts a recursion. One that has `restart_at` starts from the opening window's mean, if any.
template <class Recursion>
void restart_in(const Context& context, Recursion& recursion) {
  recursion.restart();
  if constexpr (requires { recursion.restart_at(0.0); }) {
    if (const auto log_mean = opening_log_mean(context)) recursion.restart_at(*log_mean);
  }
}

/// `draw` places the PIT within the wait's cell.
inline double pit_of(const Scored<double>& scored, double draw) {
  return std::min(std::max(scored.cdf_low + draw * scored.cdf_span, 1e-300), 1 - 0x1p-53);
}

class Filter {
 public:
  virtual ~Filter() = default;
  [[nodiscard]] virtual std::unique_ptr<Filter> clone() const = 0;
  virtual Scored<double> step(const Wait& wait, const Context& context) = 0;
  [[nodiscard]] virtual Distribution forecast(const Context& context) const = 0;
  /// Like `forecast`, but may cache work for the next `step` in this context.
  virtual Distribution open(const Context& context) { return forecast(context); }
  virtual void restart(const Context& context) = 0;
  /// Equivalent to `step` and then `open` for each spell.
  virtual void run(const SpellBlock& block, BlockScores& scores);
  /// Constructs a copy in `storage`, or returns null if it does not fit.
  [[nodiscard]] virtual Filter* copy_into(std::span<std::byte> /*storage*/) const {
    return nullptr;
  }
  /// Moves a filter that `copy_into` made into other storage of the same size.
  virtual Filter* move_into(std::span<std::byte> /*storage*/) noexcept { return nullptr; }
  /// Prefetches the memory that `step` reads outside the Forecaster's inline storage.
  virtual void prefetch() const = 0;
  virtual void transfer(StateArchive& archive) = 0;
  /// If a saved state of this size belongs to an older model of the same name, returns a filter
  /// that can load it. Otherwise null.
  [[nodiscard]] virtual std::unique_ptr<Filter> predecessor(std::size_t /*saved_bytes*/) const {
    return nullptr;
  }
  /// Turns learning off, for simulation: a filter must not learn from its own draws.
  virtual void stop_learning() {}
  [[nodiscard]] virtual std::uint64_t clamps() const = 0;
  [[nodiscard]] virtual bool warming_up() const { return false; }
  [[nodiscard]] virtual bool starting() const { return warming_up(); }
  [[nodiscard]] virtual std::vector<double> learnt() const { return {}; }
};

template <class Recursion>
class FilterOf final : public Filter {
 public:
  explicit FilterOf(Recursion recursion) : recursion_(std::move(recursion)) {}
  [[nodiscard]] std::unique_ptr<Filter> clone() const override {
    return std::make_unique<FilterOf>(recursion_);
  }
  Scored<double> step(const Wait& wait, const Context& context) override {
    return recursion_.step(wait, context);
  }
  [[nodiscard]] Distribution forecast(const Context& context) const override {
    return recursion_.forecast(context);
  }
  Distribution open(const Context& context) override { return recursion_.forecast(context); }
  void restart(const Context& context) override { restart_in(context, recursion_); }
  void run(const SpellBlock& block, BlockScores& scores) override {
    if constexpr (requires { recursion_.run(block, scores); }) {
      if (recursion_.run(block, scores)) return;
    }
    Filter::run(block, scores);
  }
  [[nodiscard]] Filter* copy_into(std::span<std::byte> storage) const override {
    const bool fits =
        sizeof *this <= storage.size() && alignof(FilterOf) <= alignof(std::max_align_t);
    return fits ? new (storage.data()) FilterOf(recursion_) : nullptr;
  }
  Filter* move_into(std::span<std::byte> storage) noexcept override {
    return new (storage.data()) FilterOf(std::move(recursion_));
  }
  void prefetch() const override {
    if constexpr (requires { recursion_.prefetch(); }) recursion_.prefetch();
  }
  void transfer(StateArchive& archive) override { recursion_.transfer(archive); }
  [[nodiscard]] std::uint64_t clamps() const override { return recursion_.clamps(); }

 private:
  Recursion recursion_;
};

/// One training spell.
struct Observation {
  Wait wait;
  Context context;
  bool restart;
};

template <class Number>
class LikelihoodIn {
 public:
  virtual ~LikelihoodIn() = default;
  /// Carries on through more spells, writing each one's log score. False once the state has had
  /// to be clamped: such parameters lie outside the model, however well they score.
  virtual bool score(std::span<const Observation> spells, Number* scores) = 0;
};
using Likelihood = LikelihoodIn<Dual>;
using WideLikelihood = LikelihoodIn<WideDual>;

template <class Recursion, class Number = Dual>
class LikelihoodOf final : public LikelihoodIn<Number> {
 public:
  explicit LikelihoodOf(Recursion recursion) : recursion_(std::move(recursion)) {}
  bool score(std::span<const Observation> spells, Number* scores) override {
    return in_widest_vectors([&] {
      for (const Observation& spell : spells) {
        if (spell.restart) restart_in(spell.context, recursion_);
        *scores++ = recursion_.step(spell.wait, spell.context).log_mass - spell.wait.log_unit;
      }
      return recursion_.clamps() == 0;
    });
  }

 private:
  Recursion recursion_;
};

/// Computes a recursion's log conditional mean, with its derivatives, spell by spell.
class MeanTracer {
 public:
  virtual ~MeanTracer() = default;
  /// Adds `push` to the state, returns the log of the spell's mean in seconds, and advances past
  /// the spell.
  virtual Dual step(const Observation& spell, const Dual& push) = 0;
};

template <class Recursion>
std::unique_ptr<Filter> as_filter(Recursion recursion) {
  return std::make_unique<FilterOf<Recursion>>(std::move(recursion));
}

template <class Recursion>
std::unique_ptr<Likelihood> as_likelihood(Recursion recursion) {
  return std::make_unique<LikelihoodOf<Recursion>>(std::move(recursion));
}

/// Draws one duration after another.
class Generator {
 public:
  virtual ~Generator() = default;
  /// `key` is fresh for each spell. The result is in seconds, as the clock records it.
  virtual double next(std::uint64_t key, const Context& context, double resolution) = 0;
};

/// Draws each duration from the filter's own forecast.
std::unique_ptr<Generator> drawing_from(std::unique_ptr<Filter> filter);

/// An error law that copies of a recursion share; in doubles it is also their forecasts' shape.
template <class T>
class SharedLaw {
 public:
  SharedLaw(ErrorLaw<T> law, std::span<const double> /*levels*/)
      : law_(std::make_shared<ErrorLaw<T>>(std::move(law))) {}
  [[nodiscard]] Scored<T> score(const Wait& wait, const T& location) const {
    return law_->score(wait, location);
  }
  static void restart() {}
  static std::uint64_t clamps() { return 0; }

 private:
  std::shared_ptr<const ErrorLaw<T>> law_;
};

template <>
class SharedLaw<double> {
 public:
  SharedLaw(ErrorLaw<double> law, std::span<const double> levels)
      : shape_(std::make_shared<ScaledLaw>(std::move(law), levels)) {}
  [[nodiscard]] Scored<double> score(const Wait& wait, double location) const {
    return shape_->law().score(wait, location);
  }
  static void restart() {}
  static void transfer(StateArchive& /*archive*/) {}
  void prefetch() const { detail::prefetch(shape_.get()); }
  /// Scores a block, given the log mean of each spell and of the one after them.
  void score_block(const SpellBlock& block, const double* locations, BlockScores& scores) const {
    shape_->score_block(block, locations, scores);
  }
  static std::uint64_t clamps() { return 0; }
  /// The forecast with this log mean.
  [[nodiscard]] Distribution scaled(double location) const {
    // Uses the block path's vector exp, so that a restored series gets a bit-identical mean.
    std::array<double, most_lanes> mean{location};
    take_exps(mean.data(), 1);
    return {*shape_, {location}, mean[0]};
  }

 private:
  std::shared_ptr<const ScaledLaw> shape_;
};

}  // namespace durcast::detail
