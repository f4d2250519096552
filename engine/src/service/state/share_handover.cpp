#include "service/state/share_handover.hpp"

#include <random>
#include <set>
#include <thread>

#include <fmt/format.h>

#include <engine/core/snapshot_parts.hpp>
#include <feeds/text.hpp>

namespace durcast::detail {
namespace {

using namespace std::chrono_literals;

GroupLease new_lease() {
  std::random_device random;
  return {(std::uint64_t{random()} << 32) | random() | 1, 1};
}

}  // namespace

std::unique_ptr<ShareHandover> ShareHandover::if_needed(const ServiceOptions& options,
                                                        const ModelSet& models,
                                                        const StopRequest& stop) {
  if (!options.live.jetstream || options.state_folder.empty() ||
      !std::ranges::all_of(options.inputs, is_nats_address))
    return nullptr;
  std::set<std::string> names;
  for (const auto* entries : {&models.streams, &models.new_symbols}) {
    for (const StreamModels& entry : *entries) names.insert(entry.stream.name());
  }
  if (!options.outputs.publish.empty()) names.insert("to" + Address(options.outputs.publish).path);
  return std::make_unique<ShareHandover>(
      options, fmt::format("{:x}", checksum(fmt::format("{}", fmt::join(names, " ")))), stop);
}

ShareHandover::Groups::Groups(DurableEngine::Holdings holdings)
    : market(holdings.engine.market),
      states(split_snapshot(std::move(holdings.engine), nats_groups, nats_group_of)),
      positions(std::move(holdings.positions)),
      leases(std::move(holdings.leases)) {
  const bool from_before_leases = leases.empty();
  leases.resize(nats_groups);
  for (std::size_t group = 0; from_before_leases && group < nats_groups; ++group) {
    if (!states[group].symbols.empty()) leases[group] = new_lease();
  }
}

void ShareHandover::claim_share(DurableEngine& engine) {
  const auto began = WallClock::now();
  const auto keep_trying = [&](std::string_view cause) {
    if (options_.live.once && !has_read_store_ && WallClock::now() > began + 5s)
      throw std::runtime_error(std::string(cause));
    log_once(fmt::format("{}; trying again", cause));
    return !stop_.made();
  };
  for (int failures = 1; !stop_.made(); ++failures) {
    store_ = open_nats_store(Address(options_.inputs.front()), options_.live, keep_trying);
    try {
      if (store_) exchange(engine);
      break;
    } catch (const NatsStoreError& error) {
      if (!has_read_store_ && failures == 2) {
        options_.warn(fmt::format("{}, so symbols will start cold if the number of workers changes",
                                  error.what()));
        break;
      }
      log_once(fmt::format("{}; trying again", error.what()));
      std::this_thread::sleep_for(200ms);
    }
  }
  store_.reset();
}

// Every worker releases before it waits, so that workers cannot deadlock.
void ShareHandover::exchange(DurableEngine& engine) {
  Groups groups(engine.holdings());
  const bool starts_alone = !engine.engine() && options_.live.shares == 1;
  for (std::size_t group = 0; group < nats_groups; ++group) {
    if (takes_group(options_.live, group)) continue;
    release_group(group, groups);
    groups.changed |= !std::exchange(groups.states[group], {}).symbols.empty();
    groups.leases[group] = {};
  }
  for (std::size_t group = 0; group < nats_groups && !stop_.made(); ++group) {
    if (takes_group(options_.live, group)) claim_group(group, groups, starts_alone);
  }
  if (stop_.made()) return;
  EngineSnapshot whole{.market = groups.market};
  for (EngineSnapshot& state : groups.states) {
    if (!engine.engine() && !state.symbols.empty()) whole.market = state.market;
    append_snapshot(whole, std::move(state));
  }
  if (groups.changed)
    options_.log(
        fmt::format("the shares have changed, and this worker goes on with the state of {} symbols",
                    whole.symbols.size()));
  engine.replace_holdings({std::move(whole), std::move(groups.positions), std::move(groups.leases)},
                          groups.changed);
  has_claimed_ = true;
}

void ShareHandover::claim_group(std::size_t group, Groups& groups, bool starts_alone) {
  const LiveOptions& live = options_.live;
  GroupLease& lease = groups.leases[group];
  std::optional<Claim> claim = claim_of(group);
  const bool has_moved_on =
      claim && (lease.lineage == 0 || (claim->lease.lineage == lease.lineage &&
                                       claim->lease.generation > lease.generation));
  const bool from_other_shares = has_moved_on && claim->shares != live.shares;
  // A new worker that takes every symbol is no part of the others' fleet.
  if (from_other_shares && starts_alone) return;
  while (from_other_shares && claim && !claim->released && !stop_.made()) {
    log_once(
        fmt::format("waiting for worker {}/{} to hand over its symbols. Stop it or, if it was "
                    "killed, start it again with its state",
                    claim->share + 1, claim->shares));
    std::this_thread::sleep_for(200ms);
    claim = claim_of(group);
  }
  if (stop_.made()) return;
  const bool inherits =
      claim && (from_other_shares || (has_moved_on && (claim->inherited || lease.lineage != 0)));
  if (inherits) {
    inherit(group, groups);
    lease = {claim->lease.lineage, claim->lease.generation + 1};
  } else if (lease.lineage == 0) {
    lease = new_lease();
  }
  store_->put(key_of("claim", group),
              handover_bytes(Claim{lease, live.share, live.shares, /*released=*/false, inherits}));
}

// Only a group's holder advances its positions, so the greater of two positions is the newer.
void ShareHandover::inherit(std::size_t group, Groups& groups) {
  const std::string key = key_of("state", group);
  const std::optional<std::string> bytes = store_->get(key);
  if (!bytes) return;
  auto stored = read_handover<GroupState>(key, *bytes);
  groups.states[group] = std::move(stored.engine);
  groups.changed |= !groups.states[group].symbols.empty();
  for (const auto& [origin, sequence] : stored.positions.all())
    groups.positions.set({origin, std::max(sequence, groups.positions.of(origin).value_or(0))});
}

void ShareHandover::release_group(std::size_t group, const Groups& groups) {
  const GroupLease lease = groups.leases[group];
  if (lease.lineage == 0) return;
  const std::optional<Claim> claim = claim_of(group);
  if (claim && (claim->lease.lineage != lease.lineage ||
                claim->lease.generation > lease.generation || claim->released))
    return;
  store_->put(key_of("state", group),
              handover_bytes(GroupState{groups.states[group], groups.positions}));
  // The claim keeps its holder's old share, by which the others know that the shares have changed.
  Claim released = claim.value_or(Claim{lease});
  released.released = true;
  released.inherited = false;
  store_->put(key_of("claim", group), handover_bytes(released));
}

void ShareHandover::release_share(const DurableEngine& engine) {
  if (!has_claimed_) return;
  try {
    const auto give_up = [](std::string_view cause) -> bool {
      throw std::runtime_error(std::string(cause));
    };
    const auto require_time = [this] {
      if (stop_.older_than(2500ms)) throw std::runtime_error("there was no time");
    };
    require_time();
    store_ = open_nats_store(Address(options_.inputs.front()), options_.live, give_up);
    const Groups groups(engine.holdings());
    for (std::size_t group = 0; group < nats_groups; ++group) {
      require_time();
      release_group(group, groups);
    }
  } catch (const std::runtime_error& error) {
    options_.log(
        fmt::format("not every symbol's state was stored for other workers ({}); if the shares "
                    "change, this one hands it over when it starts again",
                    error.what()));
  }
  store_.reset();
}

std::optional<ShareHandover::Claim> ShareHandover::claim_of(std::size_t group) {
  const std::string key = key_of("claim", group);
  const std::optional<std::string> bytes = store_->get(key);
  has_read_store_ = true;
  if (!bytes) return {};
  return read_handover<Claim>(key, *bytes);
}

std::string ShareHandover::key_of(std::string_view kind, std::size_t group) const {
  return fmt::format("{}.{}-{}", fleet_, kind, group);
}

void ShareHandover::log_once(std::string_view message) {
  if (message != last_message_) options_.log(last_message_ = message);
}

}  // namespace durcast::detail
