#pragma once

#include <set>

#include "live/link.hpp"

namespace durcast::detail {

bool is_exchange(std::string_view scheme);

/// The one or two links of binance://, binance-futures:// or coinbase://. `taken` gathers the
/// symbols' names, so that two markets are never mixed under one.
std::vector<std::unique_ptr<EventSource>> open_exchange(const LinkSetup& setup,
                                                        const Address& address,
                                                        std::set<std::string>& taken);

}  // namespace durcast::detail
