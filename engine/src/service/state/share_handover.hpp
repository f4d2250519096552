#pragma once

#include <feeds/nats_store.hpp>

#include "service/state/durable_engine.hpp"
#include "service/state/handover_records.hpp"

namespace durcast::detail {

/// Moves groups of symbols between JetStream workers when the number of workers changes. NATS
/// stores, for each group, a claim that names its worker, and the group's state at its last
/// release.
class ShareHandover {
 public:
  /// Null unless the run has a state folder and reads only JetStream. `options` and `stop` must
  /// outlive the result.
  static std::unique_ptr<ShareHandover> if_needed(const ServiceOptions& options,
                                                  const ModelSet& models, const StopRequest& stop);
  ShareHandover(const ServiceOptions& options, std::string fleet, const StopRequest& stop)
      : options_(options), fleet_(std::move(fleet)), stop_(stop) {}

  /// Call before the inputs start. Releases the groups that this worker no longer takes, and claims
  /// the ones that it does, waiting for their previous holders to release them.
  void claim_share(DurableEngine& engine);
  /// Call after the last checkpoint.
  void release_share(const DurableEngine& engine);

 private:
  using Claim = GroupClaim;
  /// One worker's holdings, by group.
  struct Groups {
    explicit Groups(DurableEngine::Holdings holdings);

    Market market;
    std::vector<EngineSnapshot> states;
    Positions positions;
    std::vector<GroupLease> leases;
    bool changed = false;
  };

  void exchange(DurableEngine& engine);
  void claim_group(std::size_t group, Groups& groups, bool starts_alone);
  void inherit(std::size_t group, Groups& groups);
  void release_group(std::size_t group, const Groups& groups);
  [[nodiscard]] std::optional<Claim> claim_of(std::size_t group);
  [[nodiscard]] std::string key_of(std::string_view kind, std::size_t group) const;
  void log_once(std::string_view message);

  const ServiceOptions& options_;
  /// Distinguishes this service's workers from those of another service that reads the same stream.
  std::string fleet_;
  const StopRequest& stop_;
  std::unique_ptr<NatsStore> store_;
  bool has_read_store_ = false;
  bool has_claimed_ = false;
  std::string last_message_;
};

}  // namespace durcast::detail
