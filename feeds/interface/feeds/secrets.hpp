#pragma once

#include <string>
#include <string_view>

// Any command-line argument may be echoed in a message, whole or shortened, by code that does not
// know that it is an address. So credentials are removed before anything parses the arguments.
namespace durcast::detail {

/// The argument with a stand-in, such as ***1, for the USER:PASSWORD or TOKEN of each address in
/// it. The secrets are kept for the life of the process.
std::string with_secrets_hidden(std::string_view argument);
/// The secret behind a stand-in from `with_secrets_hidden`. Other text is returned unchanged.
std::string revealed_secret(std::string_view stand_in);

}  // namespace durcast::detail
