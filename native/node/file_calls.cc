#include "file_calls.h"

#ifdef __linux__
#include <dirent.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <chrono>
#include <cstdio>
#include <memory>
#include <string>
#include <vector>

#include "arguments.h"

namespace shardwright {
namespace {

enum Kind : size_t {
  kList,
  kOpen,
  kRead,
  kClose,
  kMakeFolder,
  kSyncFolder,
  kCreate,
  kWrite,
  kFinish,
  kRename,
  kKinds
};
constexpr size_t kFieldCounts[kKinds] = {2, 2, 4, 2, 2, 2, 3, 4, 2, 3};

// A slow disk hands back each result as it comes, so no call waits long for those behind it.
constexpr std::chrono::milliseconds kLongestTrip{2};

struct FileCall {
  Kind kind = kList;
  std::string path;
  std::string newPath;
  mode_t mode = 0;
  int descriptor = -1;
  Span bytes{nullptr, 0};
  off_t position = 0;
  // A negative one is an errno.
  int64_t result = 0;
  std::vector<std::string> names;
};

template <class SystemCall>
int64_t uninterrupted(SystemCall call) {
  for (;;) {
    const int64_t result = call();
    if (result >= 0) return result;
    if (errno != EINTR) return -errno;
  }
}

int64_t openToRead(const std::string& path) {
  return uninterrupted([&] { return open(path.c_str(), O_RDONLY | O_CLOEXEC); });
}

int64_t list(FileCall& call) {
  const auto closeFolder = [](DIR* open) { closedir(open); };
  const std::unique_ptr<DIR, decltype(closeFolder)> folder(opendir(call.path.c_str()), closeFolder);
  if (!folder) return -errno;
  for (;;) {
    errno = 0;
    const dirent* entry = readdir(folder.get());
    if (!entry) return -errno;
    const std::string name = entry->d_name;
    if (name != "." && name != "..") call.names.push_back(name);
  }
}

template <class Transfer>
int64_t transferFully(const FileCall& call, Transfer transfer) {
  size_t total = 0;
  while (total < call.bytes.length) {
    const int64_t count = uninterrupted([&] {
      return transfer(call.descriptor, call.bytes.data + total, call.bytes.length - total,
                      call.position + static_cast<off_t>(total));
    });
    if (count < 0) return count;
    if (count == 0) break;
    total += static_cast<size_t>(count);
  }
  return static_cast<int64_t>(total);
}

int64_t finish(int64_t opened) {
  if (opened < 0) return opened;
  const int descriptor = static_cast<int>(opened);
  const int64_t synced = uninterrupted([&] { return fsync(descriptor); });
  return close(descriptor) == 0 || synced < 0 || errno == EINTR ? synced : -errno;
}

int64_t make(FileCall& call) {
  // The system would take the path to end there.
  if ((call.path + call.newPath).find('\0') != std::string::npos) return -EINVAL;
  switch (call.kind) {
    case kList:
      return list(call);
    case kOpen:
      return openToRead(call.path);
    case kRead:
      return transferFully(call, pread);
    case kClose:
      return close(call.descriptor) == 0 ? 0 : -errno;
    case kMakeFolder:
      return uninterrupted([&] { return mkdir(call.path.c_str(), 0777); });
    case kSyncFolder:
      return finish(openToRead(call.path));
    case kCreate:
      return uninterrupted([&] {
        return open(call.path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, call.mode);
      });
    case kWrite:
      return transferFully(call, pwrite);
    case kFinish:
      return finish(call.descriptor);
    default:
      return uninterrupted([&] { return rename(call.path.c_str(), call.newPath.c_str()); });
  }
}

class Trip : public Napi::AsyncWorker {
 public:
  Trip(Napi::Array given, std::vector<FileCall> calls)
      : AsyncWorker(given.Env(), "shardwright.files"),
        deferred(given.Env()),
        given_(Napi::Persistent(given)),
        calls_(std::move(calls)) {}

  Napi::Promise::Deferred deferred;

 private:
  void Execute() override {
    const auto end = std::chrono::steady_clock::now() + kLongestTrip;
    while (made_ < calls_.size() && (made_ == 0 || std::chrono::steady_clock::now() < end)) {
      calls_[made_].result = make(calls_[made_]);
      made_++;
    }
  }

  void OnOK() override {
    auto results = Napi::Array::New(Env(), made_);
    for (uint32_t at = 0; at < made_; at++) {
      const FileCall& call = calls_[at];
      if (call.kind != kList || call.result < 0) {
        results.Set(at, static_cast<double>(call.result));
        continue;
      }
      auto names = Napi::Array::New(Env(), call.names.size());
      for (uint32_t index = 0; index < call.names.size(); index++) {
        names.Set(index, call.names[index]);
      }
      results.Set(at, names);
    }
    deferred.Resolve(results);
  }

  void OnError(const Napi::Error& error) override { deferred.Reject(error.Value()); }

  // It keeps the buffers alive.
  Napi::Reference<Napi::Array> given_;
  std::vector<FileCall> calls_;
  size_t made_ = 0;
};

FileCall callArgument(napi_env env, napi_value value) {
  const auto fields = listArgument(env, value);
  const size_t kind = fields.empty() ? size_t{kKinds} : sizeArgument(env, fields[0]);
  if (kind >= kKinds || fields.size() != kFieldCounts[kind]) refuse("expected a file call");
  FileCall call;
  call.kind = static_cast<Kind>(kind);
  const bool isTransfer = kind == kRead || kind == kWrite;
  if (isTransfer || kind == kClose || kind == kFinish) {
    call.descriptor = static_cast<int>(sizeArgument(env, fields[1]));
  } else {
    call.path = Napi::String(env, fields[1]).Utf8Value();
  }
  if (kind == kCreate) call.mode = static_cast<mode_t>(sizeArgument(env, fields[2]));
  if (kind == kRename) call.newPath = Napi::String(env, fields[2]).Utf8Value();
  if (isTransfer) {
    call.bytes = bytesArgument(env, fields[2]);
    call.position = Napi::Number(env, fields[3]).Int64Value();
  }
  return call;
}

}  // namespace

napi_value startFileCalls(napi_env env, napi_value given) {
  std::vector<FileCall> calls;
  for (napi_value call : listArgument(env, given)) calls.push_back(callArgument(env, call));
  auto* trip = new Trip(Napi::Array(env, given), std::move(calls));
  trip->Queue();
  return trip->deferred.Promise();
}

}  // namespace shardwright
#endif
