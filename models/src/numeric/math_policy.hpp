#pragma once

#include <boost/math/policies/policy.hpp>

namespace durcast::detail {

namespace policies = boost::math::policies;

/// Boost.Math in plain doubles, answering with NaN or infinity and never throwing.
using MathPolicy = policies::policy<
    policies::promote_double<false>, policies::domain_error<policies::ignore_error>,
    policies::pole_error<policies::ignore_error>, policies::overflow_error<policies::ignore_error>,
    policies::evaluation_error<policies::ignore_error>>;

}  // namespace durcast::detail
