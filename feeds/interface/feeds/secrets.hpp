#pragma once

#include <string>
#include <string_view>

// Any argument may be echoed in a message, whole or cut short, and by code that does not know it
// for an address. So the secrets are taken out of the arguments before anything parses them.
namespace durcast::detail {

/// The argument with a stand-in, such as ***1, for the USER:PASSWORD or TOKEN of each address in
/// it. The secrets are kept for the life of the process.
std::string with_secrets_hidden(std::string_view argument);
/// The secret that this stands in for. Any other text is returned as it is.
std::string revealed_secret(std::string_view stand_in);

}  // namespace durcast::detail
