#pragma once

#include <string>
#include <vector>

#include <durcast/engine/thinning.hpp>
#include <durcast/models/fit.hpp>
#include <durcast/models/seasonal.hpp>

namespace durcast {

/// The models of one stream of one symbol, and what they share.
struct StreamModels {
  /// Empty for the unnamed symbol.
  std::string symbol;
  Stream stream;
  /// The stamp resolution; zero is continuous time.
  Duration resolution{};
  /// Price streams: the root mean square of the moves that end a spell, as a share of the price
  /// if the threshold is relative. Zero leaves it to a running estimate.
  double rms_move = 0;
  SeasonalSpec seasonal;
  bool daily_restart = false;
  /// Only each `spec` is needed to forecast.
  std::vector<Fit> fits;
  /// Estimates the stamp resolution from the latest durations, instead of using `resolution`.
  bool learns_resolution = false;
};

/// What one symbol's horizons have learnt.
struct LearntHorizons {
  std::string symbol;
  /// Opaque.
  std::string state;
};

/// The content of a model file: everything that an Engine needs.
struct ModelSet {
  /// The version of the file format that is written. Earlier ones are read too.
  static constexpr int format = 3;

  Market market;
  std::vector<StreamModels> streams;
  /// Each symbol that `streams` lacks gets a copy of these.
  std::vector<StreamModels> new_symbols;
  std::vector<LearntHorizons> horizons;
  /// Opaque: what was learnt of the market's hours.
  std::string learnt_hours;

  /// A set that needs no fitting: it starts these models cold on these streams of every symbol.
  /// Throws std::invalid_argument unless they learn as they go.
  static ModelSet cold(Market market = {}, const std::vector<Stream>& streams = {Stream{}},
                       const std::vector<std::string>& models = {"adaptive"});

  /// Throws std::runtime_error, naming the file, the place in it and the cause.
  static ModelSet load(const std::string& path);
  /// Replaces the file in one step, so that a failure leaves the old one as it was.
  void save(const std::string& path) const;
};

}  // namespace durcast
