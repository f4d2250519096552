#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "family.hpp"

namespace durcast::detail {

// A new distribution or recursion is one source file and one line in one of these lists.
#define DURCAST_LAWS(LAW) \
  LAW(exponential)        \
  LAW(weibull)            \
  LAW(gamma)              \
  LAW(gengamma)           \
  LAW(burr)               \
  LAW(lognormal)          \
  LAW(genf)               \
  LAW(invgauss)           \
  LAW(figm)               \
  LAW(expmix)             \
  LAW(lomax)

#define DURCAST_DYNAMICS(DYNAMICS)       \
  DYNAMICS(acd, "acd")                   \
  DYNAMICS(log1, "log1")                 \
  DYNAMICS(log2, "log2")                 \
  DYNAMICS(bc, "bc")                     \
  DYNAMICS(bc1, "bc1")                   \
  DYNAMICS(bc2, "bc2")                   \
  DYNAMICS(exacd, "exacd")               \
  DYNAMICS(amacd, "amacd")               \
  DYNAMICS(aacd, "aacd")                 \
  DYNAMICS(sniacd, "sniacd")             \
  DYNAMICS(tacd, "tacd")                 \
  DYNAMICS(gv_acd, "gv-acd")             \
  DYNAMICS(gv_log1, "gv-log1")           \
  DYNAMICS(constant, "constant")         \
  DYNAMICS(scd, "scd")                   \
  DYNAMICS(scd_leverage, "scd-leverage") \
  DYNAMICS(svd, "svd")                   \
  DYNAMICS(adaptive, "adaptive")         \
  DYNAMICS(adaptive_linear, "adaptive-linear")

#define DURCAST_DECLARE_LAW(id) LawEntry id##_law();
#define DURCAST_DECLARE_DYNAMICS(id, text) std::unique_ptr<Family> id##_family(const ModelName&);
DURCAST_LAWS(DURCAST_DECLARE_LAW)
DURCAST_DYNAMICS(DURCAST_DECLARE_DYNAMICS)
#undef DURCAST_DECLARE_LAW
#undef DURCAST_DECLARE_DYNAMICS

/// For any name with "+bursts".
std::unique_ptr<Family> burst_family(const ModelName& name);

const std::vector<LawEntry>& laws();

// These throw std::invalid_argument, saying what the choices are.
const LawEntry& find_law(std::string_view name);
std::unique_ptr<Family> make_family(std::string_view name,
                                    std::span<const Covariate> own_covariates = {});

}  // namespace durcast::detail
