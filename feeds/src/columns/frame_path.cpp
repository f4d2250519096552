#include <map>
#include <mutex>

#include <fmt/format.h>

#include <feeds/frame.hpp>

namespace durcast::detail {
namespace {

struct FramesByPath {
  std::mutex mutex;
  std::map<std::string, std::shared_ptr<const Frame>> frames;
  std::uint64_t count = 0;
};

/// Never destroyed, since a frame's owner may outlive static objects.
FramesByPath& frames_by_path() {
  static auto* const all = new FramesByPath;
  return *all;
}

}  // namespace

FramePath::FramePath(std::shared_ptr<const Frame> frame) {
  FramesByPath& all = frames_by_path();
  const std::scoped_lock lock(all.mutex);
  path_ = fmt::format("<frame #{}>", ++all.count);
  all.frames.emplace(path_, std::move(frame));
}

FramePath::~FramePath() {
  FramesByPath& all = frames_by_path();
  std::unique_lock lock(all.mutex);
  // Freeing a frame may run its owner's code, so the lock is let go first.
  const auto entry = all.frames.extract(path_);
  lock.unlock();
}

std::shared_ptr<const Frame> FramePath::find(const std::string& path) {
  FramesByPath& all = frames_by_path();
  const std::scoped_lock lock(all.mutex);
  const auto found = all.frames.find(path);
  return found == all.frames.end() ? nullptr : found->second;
}

}  // namespace durcast::detail
