#pragma once

#include <future>

#include "service/background_thread.hpp"
#include "service/state/durable_engine.hpp"

namespace durcast::detail {

/// Keeps the engine's models matched to the inputs: at the start, as live inputs say what they
/// hold, and at each reload.
class ModelInstaller {
 public:
  /// `feed` may be null. Without live inputs, matches the models at once, and throws if no stream
  /// is left.
  ModelInstaller(ModelSet models, const ServiceOptions& options, const Feed* feed,
                 std::size_t live_inputs);

  /// Notes what a live input holds. After `start`, installs new models if that changes a stream.
  void add_input(const InputInfo& info, DurableEngine& engine);
  /// Installs the first models.
  void start(DurableEngine& engine);
  [[nodiscard]] bool started() const { return started_; }

  /// JSON Lines have no header, so their first quote may come after trades. Price streams then move
  /// over to the quotes.
  [[nodiscard]] bool awaits_quotes() const { return awaits_quotes_; }
  void note_quotes(DurableEngine& engine);

  void request_reload() { reload_wanted_ = true; }
  [[nodiscard]] bool reload_is_ready() const { return is_ready(reload_); }
  /// Begins a requested reload on the background thread or, once its models are loaded, the swap of
  /// engines. Returns true if a swap began; then call `advance_reload` until it returns `ready`.
  bool poll_reload(DurableEngine& engine, BackgroundThread& thread);
  EngineSwap::Progress advance_reload(DurableEngine& engine);
  [[nodiscard]] std::uint64_t reloads() const { return reloads_; }
  [[nodiscard]] std::uint64_t refused_reloads() const { return refused_reloads_; }

 private:
  /// What is known of the inputs.
  struct KnownInputs {
    std::vector<InputInfo> inputs;
    /// The live inputs that have not said what they hold.
    std::size_t missing;
    /// Rises with each change.
    std::size_t version = 0;

    [[nodiscard]] bool may_gain_quotes() const;
  };
  struct Reload {
    ModelSet given;
    std::vector<std::string> streams;
    PreparedEngine engine;
    std::size_t inputs_version = 0;
  };

  [[nodiscard]] KnownInputs known_with_restored(const DurableEngine& engine) const;
  [[nodiscard]] ModelSet matched(ModelSet models, const KnownInputs& known, bool warns) const;
  void match_and_install(DurableEngine& engine);

  const ServiceOptions& options_;
  /// The models before matching. They are kept only while an input may still change the match.
  ModelSet given_;
  std::string zone_;
  KnownInputs known_;
  /// Tells whether a new match differs from the installed one.
  std::vector<std::string> installed_streams_;
  bool started_ = false;
  bool awaits_quotes_ = false;
  bool has_warned_ = false;

  bool reload_wanted_ = false;
  std::uint64_t reloads_ = 0;
  std::uint64_t refused_reloads_ = 0;
  std::future<Reload> reload_;
  Reload swapping_to_;
};

}  // namespace durcast::detail
