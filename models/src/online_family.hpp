#pragma once

#include <stdexcept>

#include "estimation/maximise.hpp"
#include "estimation/objective.hpp"
#include "family.hpp"

namespace durcast::detail {

/// The number of spells for which a cold model is `starting`. Without a starter, all are warm-up.
inline constexpr float starting_spells = 300;

/// A model with no parameters, whose filter learns from each spell after it has scored it.
class OnlineFamily : public Family {
 public:
  explicit OnlineFamily(const ModelName& name) : Family(name) {
    name.require_plain();
    if (!name.law.empty())
      throw std::invalid_argument(name.dynamics + " learns its own distribution, so it takes none");
  }

  [[nodiscard]] std::vector<Axis> axes() const override { return {}; }
  void to_parameters(std::span<Dual> /*none*/) const override {}
  void to_point(std::span<double> /*none*/) const override {}
  void rescale(std::span<Dual> /*none*/, double /*log_factor*/) const override {}
  [[nodiscard]] Values example() const override { return {}; }
  /// Always, since its features are bounded.
  [[nodiscard]] bool stationary(std::span<const double> /*none*/) const override { return true; }

 protected:
  /// Trains in up to three passes. Only the first scores unseen spells, so it gives the likelihood.
  static Optimum learn_from(const Training& training, Filter& model) {
    Optimum optimum{.value = 0, .converged = true, .covariance = Values{}};
    const std::size_t passes = std::min<std::size_t>(3, 1 + 40'000 / training.spells.size());
    for (std::size_t pass = 0; pass < passes; ++pass) {
      model.restart({});
      for (const Observation& spell : training.spells) {
        training.check_stop();
        if (spell.restart) model.restart(spell.context);
        const double log_score =
            model.step(spell.wait, spell.context).log_mass - spell.wait.log_unit;
        if (pass == 0) optimum.value += log_score;
      }
    }
    optimum.learnt = model.learnt();
    return optimum;
  }
};

/// A learnt state is a struct of floats only, and is stored as an array of them in member order.
template <class State>
using FlatState = std::array<float, sizeof(State) / sizeof(float)>;

template <class State>
Values flattened(const State& state) {
  const auto flat = std::bit_cast<FlatState<State>>(state);
  return {flat.begin(), flat.end()};
}

/// Throws std::invalid_argument unless every value is below the limit in size.
template <class State>
State unflattened(std::span<const double> values, double limit) {
  FlatState<State> flat{};
  const auto sane = [limit](double value) { return std::abs(value) < limit; };
  if (values.size() != flat.size() || !std::ranges::all_of(values, sane)) {
    throw std::invalid_argument("its learnt state must be " + std::to_string(flat.size()) +
                                " numbers of ordinary size");
  }
  std::ranges::transform(values, flat.begin(),
                         [](double value) { return static_cast<float>(value); });
  return std::bit_cast<State>(flat);
}

template <class State>
void transfer_flat(StateArchive& archive, State& state) {
  auto flat = std::bit_cast<FlatState<State>>(state);
  archive(flat);
  state = std::bit_cast<State>(flat);
}

}  // namespace durcast::detail
