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
  /// The clock's tick; zero is continuous time.
  Duration resolution{};
  /// Price streams: the root mean square of the moves that end a spell, as a share of the price
  /// if the threshold is relative. Zero leaves it to a running estimate.
  double rms_move = 0;
  SeasonalSpec seasonal;
  bool daily_restart = false;
  /// Only each `spec` is needed to forecast.
  std::vector<Fit> fits;
  /// Takes the tick from the latest durations, in place of `resolution`.
  bool learns_resolution = false;
};

/// The content of a model file: everything that an Engine needs.
struct ModelSet {
  /// The version of the file format that this release writes.
  static constexpr int format = 1;

  Market market;
  std::vector<StreamModels> streams;
  /// Each symbol that `streams` lacks gets a copy of these.
  std::vector<StreamModels> new_symbols;

  /// A set that needs no fitting: it starts `adaptive` cold on these streams of every symbol.
  static ModelSet cold(Market market = {}, const std::vector<Stream>& streams = {Stream{}});

  /// Throws std::runtime_error, naming the file, the place in it and the cause.
  static ModelSet load(const std::string& path);
  /// Replaces the file in one step, so that a failure leaves the old one as it was.
  void save(const std::string& path) const;
};

}  // namespace durcast
