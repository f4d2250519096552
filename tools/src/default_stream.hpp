#pragma once

#include <optional>

#include "input.hpp"

namespace durcast::cli {

/// The stream for files that hold only quotes: a price stream, with a threshold that is chosen from
/// their first rows and reported. Empty for any other inputs. The feed must be unread, and is left
/// so.
std::optional<Stream> stream_for_quotes(Feed& feed, const InputArguments& arguments);

/// Whether no --stream is given, and the inputs can be looked ahead in.
bool may_choose_stream(const InputArguments& arguments);

}  // namespace durcast::cli
